"""Order files: our own layout, OMIE's curve files, and aggregated curves such as HEnEx's."""

from fmc_lib.files.orders._assembly import OrderFile, read_orders
from fmc_lib.files.orders._into_case import into_case, template

__all__ = ["OrderFile", "into_case", "read_orders", "template"]
