"""The tables of balancing."""
