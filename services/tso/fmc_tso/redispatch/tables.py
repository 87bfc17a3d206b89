"""The tables of redispatch."""
