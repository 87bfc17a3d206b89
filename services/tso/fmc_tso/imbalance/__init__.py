"""Imbalance."""
