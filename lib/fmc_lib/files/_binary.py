"""Files that are not text, told by their first bytes."""

import re

GZIP, PARQUET, ZIP = b"\x1f\x8b\x08", b"PAR1", b"PK\x03\x04"

_UNPACK, _SAVE = "unpack it first", "save its table as CSV, XLSX or Parquet"
_FORMATS = {
    ZIP: "a zip archive or a workbook, where text is needed",
    PARQUET: "a Parquet table, where text is needed",
    GZIP: f"packed with gzip twice; {_UNPACK}",
    rb"PK\x05\x06": "an empty zip archive",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    rb"BZh\d1AY": f"packed with bzip2; {_UNPACK}",
    rb"\xfd7zXZ": f"packed with xz; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"packed with Zstandard; {_UNPACK}",
    rb"\x04\x22\x4d\x18": f"packed with LZ4; {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive; {_UNPACK}",
    rb".{257}ustar[\0 ]": f"a tar archive; {_UNPACK}",
    rb"%PDF-": f"a PDF document; {_SAVE}",
    rb"\x89HDF": f"an HDF5 file; {_SAVE}",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file; {_SAVE}",
    rb"SQLite format 3": f"an SQLite database; {_SAVE}",
    rb"ARROW1|FEA1": f"an Arrow or Feather file; {_SAVE}",
    rb"Obj\x01": f"an Avro file; {_SAVE}",
    rb"\x93NUMPY": f"a NumPy array; {_SAVE}",
    rb"\x80[\x02-\x05]": f"a Python pickle; {_SAVE}",
    rb"MATLAB \d\.\d MAT": "a MATLAB .mat file; save it as text",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
}


def binary_format(content: bytes) -> str | None:
    """What it is, and what to do about it. None if it is of no known binary format."""
    return next((name for start, name in _FORMATS.items() if re.match(start, content[:300], re.S)), None)
