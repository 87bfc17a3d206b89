"""The tables of futures."""
