"""The page that draws a grid."""

from fmc_lib.pages._page import standalone_page
from fmc_schemas.dispatch import GridPicture


def grid_page(title: str, picture: GridPicture, unit: str) -> bytes:
    from fmc_lib.dispatch import positions  # It brings SciPy, which an exchange's pages do without.

    data = picture.model_dump() | {"positions": positions(picture), "unit": unit}
    return standalone_page("grid", title, data).encode()
