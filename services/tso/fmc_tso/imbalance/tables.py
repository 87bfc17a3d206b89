"""The tables of imbalance."""
