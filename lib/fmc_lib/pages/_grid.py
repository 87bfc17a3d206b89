"""The page that draws a grid."""

from typing import Any

from fmc_lib.pages._page import standalone_page
from fmc_schemas.dispatch import GridPicture


def grid_data(picture: GridPicture, unit: str) -> dict[str, Any]:
    from fmc_lib.dispatch import positions  # It brings SciPy, which an exchange's pages do without.

    return picture.model_dump() | {"positions": positions(picture), "unit": unit}


def grid_page(title: str, picture: GridPicture, unit: str) -> bytes:
    return standalone_page("grid", title, grid_data(picture, unit)).encode()
