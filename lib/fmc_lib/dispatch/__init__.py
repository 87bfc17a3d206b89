"""Dispatch within the grid."""
