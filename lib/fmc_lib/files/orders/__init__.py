"""Order files: our own layout, OMIE's curve files, and aggregated curves such as HEnEx's."""

from fmc_lib.files.orders._assembly import OrderFile, read_orders

__all__ = ["OrderFile", "read_orders"]
