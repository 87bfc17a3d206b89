"""Redispatch."""
