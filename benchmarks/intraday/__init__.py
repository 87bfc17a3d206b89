"""Continuous trading: `events` invents orders, `book` times the library, and `gain` sets it beside NTCs."""
