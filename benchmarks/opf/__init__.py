"""Optimal power flow: `__main__` measures it, beside `with_pypsa`."""
