"""Open any plain table: delimited text, a workbook or SNBI JSON."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...i18n import N_
from ...options import OptionType, option
from ...storage.paths import resolve_input_path
from ...type_aliases import BackendCrs
from ..header_detection import HeaderPredicate
from ..table import Table
from .archives import extract_dataset
from .delimited import TEXT_TABLE_SUFFIXES, TextTable
from .encoding import validate_encoding
from .file_signatures import InputRole, validate_file_role
from .snbi_json import is_snbi_json, read_snbi_json
from .workbooks import WORKBOOK_SUFFIXES, read_workbook

TABLE_SUFFIXES = (*TEXT_TABLE_SUFFIXES, *WORKBOOK_SUFFIXES, ".xls")


@dataclass(frozen=True)
class ReadOptions:
    """Options for reading a site file."""

    crs: BackendCrs = option(OptionType.CRS, N_("CRS, if the coordinates are not longitude and latitude"))
    x: str | None = option(OptionType.TEXT, N_("Column of longitude or easting"), parameter="X_FIELD")
    y: str | None = option(OptionType.TEXT, N_("Column of latitude or northing"), parameter="Y_FIELD")
    encoding: str | None = option(OptionType.TEXT, N_("Text encoding, such as cp932"), check=validate_encoding)
    layer: str | None = option(OptionType.TEXT, N_("Layer or sheet, if the file has several"))


def resolve_data_file(path: Path, role: InputRole, layer: str | None = None) -> tuple[Path, str | None]:
    """Return the file to read, extracted if `path` is an archive, and the layer that remains to be selected.

    Raise InputError if the file is of a known type that cannot serve as `role`.
    """
    path = resolve_input_path(path)
    validate_file_role(path, role)
    path, layer = extract_dataset(path, layer)
    validate_file_role(path, role)
    # GDAL names the only layer after the stem.
    if layer and layer != path.stem and path.suffix.lower() in TEXT_TABLE_SUFFIXES:
        raise InputError("{file} is a text table, which has no layers or sheets. Remove `layer`.", file=path.name)
    return path, layer


def is_table_file(path: Path) -> bool:
    """Return True if `read_table` handles `path`."""
    return path.suffix.lower() in TABLE_SUFFIXES or is_snbi_json(path)


def read_table(path: Path, is_header: HeaderPredicate, sheet: str | None, encoding: str | None = None) -> Table:
    """Open the text file or workbook at `path`. `is_header` identifies the header row."""
    path, sheet = extract_dataset(resolve_input_path(path), sheet)
    suffix = path.suffix.lower()
    if suffix in TEXT_TABLE_SUFFIXES:
        return TextTable(path, is_header, encoding)
    if suffix in WORKBOOK_SUFFIXES:
        return read_workbook(path, is_header, sheet)
    if is_snbi_json(path):
        return read_snbi_json(path, encoding)
    if suffix == ".xls":
        raise InputError("{file} is in Excel's old format. Save it as .xlsx or CSV.", file=path.name)
    raise InputError("{file} is not a CSV or Excel table. Add it to the project as a layer instead.", file=path.name)
