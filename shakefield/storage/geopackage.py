"""Merge a layer into a GeoPackage that other programs may be using.

GDAL writes the layer to a separate file, and one SQLite transaction copies it across. Other layers are never
touched, and a kill at any moment leaves either the old layer or the new one.

GDAL's own overwrite is not atomic: a kill leaves part of the new layer and none of the old. pyogrio cannot put
the two steps in one transaction. A transaction that lasted the whole run would also lock other programs out for
that long, and could not wait for the run's other outputs.

Editing a copy with GDAL and restoring it with SQLite's backup API copies the whole file twice: 4 s of CPU time
instead of 5 ms for a small layer in a 500 MB file. A backup also cannot start inside a transaction, so another
program's commit between a check of `PRAGMA data_version` and the restore would be lost.
"""

from __future__ import annotations

import marshal
import sqlite3
import string
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..cancellation import Cancelled, check_cancelled
from ..errors import InputError
from ..messages import Message
from .rtree_triggers import build_trigger_templates

_BUSY_TIMEOUT_SECONDS = 10
# The tables that describe layers, keyed by table_name, in insertion order.
_CATALOG_TABLES = (
    "gpkg_contents",
    "gpkg_ogr_contents",
    "gpkg_geometry_columns",
    "gpkg_data_columns",
    "gpkg_extensions",
    "gpkg_metadata_reference",
)
STYLES_TABLE, STYLE_NAME = "layer_styles", "Shakefield"  # QGIS's style table, and the name of Shakefield's style in it
_RTREE_SHADOW_SUFFIXES = ("_node", "_parent", "_rowid")  # SQLite's shadow tables for an R-tree
_PROGRESS_HANDLER_INTERVAL = 1_000_000  # SQLite instructions, which take a few hundredths of a second
_CHECKSUM_ROW_COUNT = 20_000
_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


def is_geopackage(path: Path) -> bool:
    """Return True if `path` is an existing, non-empty .gpkg file."""
    return path.suffix.lower() == ".gpkg" and path.is_file() and path.stat().st_size > 0


def is_same_table_name(first: str, second: str) -> bool:
    """Return True if SQLite treats `first` and `second` as one name. It ignores case in ASCII letters only."""
    return first.translate(_ASCII_LOWER) == second.translate(_ASCII_LOWER)


def _quote_identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class _UnsupportedChangeError(sqlite3.DatabaseError):
    """A change that this module rejects. It is reported in the same way as SQLite's own errors."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


class _Database:
    """A connection with the GeoPackage as ``main``. Identifiers cannot be SQL parameters, so they are quoted."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def run(self, template: str, *identifiers: str, values: Any = ()) -> sqlite3.Cursor:
        """Execute `template` with the quoted `identifiers` in its format fields, and `values` as its parameters."""
        return self._connection.execute(template.format(*map(_quote_identifier, identifiers)), values)

    def read_text_as_bytes(self) -> None:
        """Stop decoding text, which in a user's table may be invalid UTF-8."""
        self._connection.text_factory = bytes

    def has_table(self, schema: str, table: str) -> bool:
        query = "SELECT 1 FROM {}.sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE"
        return bool(self.run(query, schema, values=[table]).fetchall())

    def list_columns(self, schema: str, table: str) -> list[str]:
        return [column[0] for column in self.run("SELECT * FROM {}.{} LIMIT 0", schema, table).description]

    def read_rows(self, schema: str, table: str) -> list[dict[str, Any]]:
        if not self.has_table(schema, table):
            return []
        cursor = self.run("SELECT * FROM {}.{}", schema, table)
        return [dict(zip((column[0] for column in cursor.description), row, strict=True)) for row in cursor]

    def copy_definitions(self, table: str, object_type: str = "table") -> None:
        """Copy the definitions of `object_type` for `table` from the schema ``new``, except for R-tree triggers."""
        query = "SELECT name, sql FROM new.sqlite_master WHERE tbl_name = ? AND type = ? AND sql IS NOT NULL"
        for name, statement in self.run(query, values=[table, object_type]).fetchall():
            if not (object_type == "trigger" and name.startswith("rtree_")):
                self._connection.execute(statement)

    def create_index_triggers(self, layer: str, index: str) -> None:
        (version,) = self.run("PRAGMA main.user_version").fetchone()
        (primary_key,) = self.run("SELECT name FROM pragma_table_info(?, 'main') WHERE pk", values=[layer]).fetchone()
        geometry_column = self.read_layer_rows("main", "gpkg_geometry_columns", layer)[0]["column_name"]
        names = {
            "layer": _quote_identifier(layer),
            "index": _quote_identifier(index),
            "id": _quote_identifier(primary_key),
            "shape": _quote_identifier(geometry_column),
        }
        for suffix, template in build_trigger_templates(version).items():
            self._connection.execute(template.format(name=_quote_identifier(f"{index}_{suffix}"), **names))

    def insert_row(self, table: str, row: dict[str, Any]) -> int | None:
        if not self.has_table("main", table):
            self.copy_definitions(table)
        columns, placeholders = (", ".join([placeholder] * len(row)) for placeholder in ("{}", "?"))
        template = " ".join(["INSERT INTO main.{}", f"({columns})", f"VALUES ({placeholders})"])
        return self.run(template, table, *row, values=list(row.values())).lastrowid

    def delete_rows(self, table: str, column: str, value: Any) -> None:
        if self.has_table("main", table):
            self.run("DELETE FROM main.{} WHERE {} = ? COLLATE NOCASE", table, column, values=[value])

    def copy(self, table: str) -> None:
        """Replace the rows of `table` with those in the schema ``new``."""
        self.run("DELETE FROM main.{}", table)
        self.run("INSERT INTO main.{0} SELECT * FROM new.{0}", table)

    def read_layer_rows(self, schema: str, catalog_table: str, layer: str) -> list[dict[str, Any]]:
        """Return the rows of `catalog_table` that describe `layer`."""
        return [
            row for row in self.read_rows(schema, catalog_table) if is_same_table_name(str(row["table_name"]), layer)
        ]

    def list_spatial_indexes(self, schema: str, layer: str) -> list[str]:
        columns = self.read_layer_rows(schema, "gpkg_geometry_columns", layer)
        names = (f"rtree_{row['table_name']}_{row['column_name']}" for row in columns)
        return [name for name in names if self.has_table(schema, name)]


@contextmanager
def _open_database(path: Path) -> Iterator[_Database]:
    """Open the GeoPackage at `path`. Uncommitted changes are rolled back on exit."""
    interruptions: list[BaseException] = []

    def should_interrupt() -> bool:
        """Return True after a cancellation. Exceptions cannot propagate through SQLite, so it is raised later."""
        try:
            check_cancelled()
        except (Cancelled, KeyboardInterrupt) as interruption:
            interruptions.append(interruption)
        return bool(interruptions)

    try:
        with closing(sqlite3.connect(path, timeout=_BUSY_TIMEOUT_SECONDS, isolation_level=None)) as connection:
            connection.set_progress_handler(should_interrupt, _PROGRESS_HANDLER_INTERVAL)
            database = _Database(connection)
            if not database.has_table("main", "gpkg_contents"):
                raise _UnsupportedChangeError(Message("it is not a GeoPackage"))
            yield database
    except sqlite3.Error as error:
        if str(error) == "interrupted":  # Ctrl-C can also arrive before the handler's try block
            raise (interruptions[0] if interruptions else KeyboardInterrupt) from None
        raise InputError(
            "Cannot update the GeoPackage {file}: {cause}. Close it in other programs, or choose another output name.",
            file=path.name,
            cause=error.reason if isinstance(error, _UnsupportedChangeError) else str(error),
        ) from None


def check_writable(path: Path) -> None:
    """Raise InputError if the GeoPackage at `path` is corrupt, read-only, or locked by another program."""
    with _open_database(path) as database:
        database.run("BEGIN IMMEDIATE")


def list_layers(path: Path) -> list[str]:
    """Return the names of the layers, without QGIS's table of styles."""
    with _open_database(path) as database:
        names = [row["table_name"] for row in database.read_rows("main", "gpkg_contents")]
        return [name for name in names if name != STYLES_TABLE and database.has_table("main", name)]


def describe_layer(path: Path, layer: str) -> tuple[list[str], str]:
    """Return the attribute columns of `layer`, and its description joined with its metadata."""
    with _open_database(path) as database:
        geometry = [row["column_name"] for row in database.read_layer_rows("main", "gpkg_geometry_columns", layer)]
        columns = database.run("SELECT name FROM pragma_table_info(?) WHERE NOT pk", values=[layer]).fetchall()
        metadata_ids = {row["md_file_id"] for row in database.read_layer_rows("main", "gpkg_metadata_reference", layer)}
        texts = [row["metadata"] for row in database.read_rows("main", "gpkg_metadata") if row["id"] in metadata_ids]
        texts += [row["description"] or "" for row in database.read_layer_rows("main", "gpkg_contents", layer)]
        return [name for (name,) in columns if name not in geometry], "\n".join(texts)


def checksum_layer(path: Path, layer: str) -> str:
    """Return a checksum of `layer` as committed, including the commits that are still in the write-ahead log.

    It covers the columns, the row count and `last_change`, which GDAL and QGIS update on every edit. Plain SQL does
    not, so it also covers the values: of every row, or of an evenly spaced sample of `_CHECKSUM_ROW_COUNT` rows.
    """
    with _open_database(path) as database:
        columns = database.list_columns("main", layer)
        geometry = [row["column_name"] for row in database.read_layer_rows("main", "gpkg_geometry_columns", layer)]
        last_change = database.read_layer_rows("main", "gpkg_contents", layer)[0]["last_change"]
        (row_count,) = database.run("SELECT count(*) FROM {}", layer).fetchone()
        # Bytes 5 to 8 of a geometry are the id of its CRS, which `merge_layers` may renumber.
        selection = ", ".join("substr({}, 9)" if column in geometry else "{}" for column in columns)
        template = " ".join(["SELECT", selection, "FROM {} WHERE _rowid_ % ? = 0 ORDER BY _rowid_"])
        database.read_text_as_bytes()
        cursor = database.run(template, *columns, layer, values=[(row_count - 1) // _CHECKSUM_ROW_COUNT + 1 or 1])
        checksum = zlib.crc32(repr(columns).encode())
        while rows := cursor.fetchmany(1000):
            checksum = zlib.crc32(marshal.dumps(rows, 2), checksum)  # version 2 does not depend on object identity
        return f"{row_count}:{last_change}:{checksum:08x}"


def roll_back_hot_journal(path: Path) -> None:
    """Roll back the write of a killed program. GDAL cannot do so, because it opens its inputs read-only."""
    if path.with_name(path.name + "-journal").exists():
        with suppress(InputError), _open_database(path):
            pass


def _drop_layer(database: _Database, layer: str) -> None:
    contents = database.read_layer_rows("main", "gpkg_contents", layer)
    if database.has_table("main", layer) and not contents:  # such as the spatial index of another layer
        raise _UnsupportedChangeError(Message("its table {table} is not a layer", table=layer))
    for row in contents:
        if row["data_type"] not in ("features", "attributes", "aspatial"):
            raise _UnsupportedChangeError(Message("its layer {layer} is a raster", layer=layer))
    for table in [*database.list_spatial_indexes("main", layer), layer]:
        database.run("DROP TABLE IF EXISTS main.{}", table)
    if database.has_table("main", STYLES_TABLE):  # Shakefield's old style would mislabel the new values
        statement = "DELETE FROM main.{} WHERE f_table_name = ? COLLATE NOCASE AND styleName = ?"
        database.run(statement, STYLES_TABLE, values=[layer, STYLE_NAME])
    metadata_ids = {row["md_file_id"] for row in database.read_layer_rows("main", "gpkg_metadata_reference", layer)}
    for catalog_table in _CATALOG_TABLES:
        database.delete_rows(catalog_table, "table_name", layer)
    for metadata_id in metadata_ids - {
        row["md_file_id"] for row in database.read_rows("main", "gpkg_metadata_reference")
    }:
        database.delete_rows("gpkg_metadata", "id", metadata_id)


def _register_srs(database: _Database, source_id: int) -> int:
    """Return the target's id for the CRS that has `source_id` in the new file, inserting the CRS if it is missing."""
    existing_rows = {row["srs_id"]: row for row in database.read_rows("main", "gpkg_spatial_ref_sys")}
    row = next(row for row in database.read_rows("new", "gpkg_spatial_ref_sys") if row["srs_id"] == source_id)

    def build_srs_key(srs: dict[str, Any]) -> tuple[Any, ...]:
        if str(srs["organization"]).upper() == "EPSG" or srs["srs_id"] <= 0:
            return str(srs["organization"]).upper(), srs["organization_coordsys_id"]
        return srs["definition"], srs.get("definition_12_063") if srs["definition"] == "undefined" else None

    matching_ids = [
        srs_id for srs_id, existing_row in existing_rows.items() if build_srs_key(existing_row) == build_srs_key(row)
    ]
    if matching_ids:
        return source_id if source_id in matching_ids else matching_ids[0]
    columns = database.list_columns("main", "gpkg_spatial_ref_sys")
    if row["definition"] == "undefined" and "definition_12_063" in row and "definition_12_063" not in columns:
        raise _UnsupportedChangeError(Message("it is of a version that cannot hold this CRS"))
    row = {
        "definition_12_063": "undefined",
        **row,
        "srs_id": max(*existing_rows, 100_000) + 1 if source_id in existing_rows else source_id,
    }
    database.insert_row("gpkg_spatial_ref_sys", {name: value for name, value in row.items() if name in columns})
    return int(row["srs_id"])


def _update_geometry_srs_ids(database: _Database, layer: str, column: str, srs_id: int) -> None:
    """Write `srs_id` into bytes 5 to 8 of each geometry's header."""
    statement = "UPDATE main.{0} SET {1} = CAST(substr({1}, 1, 4) || ? || substr({1}, 9) AS BLOB)"
    database.run(statement, layer, column, values=[srs_id.to_bytes(4, "little", signed=True)])


def _copy_layer(database: _Database, layer: str) -> None:
    database.copy_definitions(layer)
    database.copy(layer)
    overrides = {}
    for row in database.read_layer_rows("new", "gpkg_geometry_columns", layer):
        overrides["srs_id"] = _register_srs(database, row["srs_id"])
        if overrides["srs_id"] != row["srs_id"]:
            _update_geometry_srs_ids(database, layer, row["column_name"], overrides["srs_id"])
    for index in database.list_spatial_indexes("new", layer):
        database.copy_definitions(index)
        for shadow_suffix in _RTREE_SHADOW_SUFFIXES:
            database.copy(index + shadow_suffix)
    metadata_rows = {row.pop("id"): row for row in database.read_rows("new", "gpkg_metadata")}
    for catalog_table in _CATALOG_TABLES:
        for row in database.read_layer_rows("new", catalog_table, layer):
            if "md_file_id" in row:
                row["md_file_id"] = database.insert_row("gpkg_metadata", metadata_rows[row["md_file_id"]])
            database.insert_row(catalog_table, {name: overrides.get(name, value) for name, value in row.items()})
    # Extensions that belong to no single layer, such as metadata.
    for row in database.read_rows("new", "gpkg_extensions"):
        if not database.read_layer_rows("main", "gpkg_extensions", str(row["table_name"])):
            database.insert_row("gpkg_extensions", row)
    # The triggers come last, because they call functions that only GDAL has.
    for object_type in ("index", "trigger"):
        database.copy_definitions(layer, object_type)
    for index in database.list_spatial_indexes("new", layer):
        database.create_index_triggers(layer, index)


def _merge_styles(database: _Database) -> None:
    """Append the new styles to the style table, which all layers share."""
    if not database.has_table("main", STYLES_TABLE):
        _copy_layer(database, STYLES_TABLE)
        return
    layers_with_default = [
        row["f_table_name"] for row in database.read_rows("main", STYLES_TABLE) if row["useAsDefault"]
    ]
    for row in database.read_rows("new", STYLES_TABLE):
        del row["id"]
        if row["f_table_name"] in layers_with_default:  # a default that the user saved for this layer stays the default
            row["useAsDefault"] = 0
        database.insert_row(STYLES_TABLE, row)


@contextmanager
def merge_layers(source: Path, target: Path) -> Iterator[Callable[[], object]]:
    """Replace or add the layers of `source` in `target`, and yield the function that commits the change."""
    with _open_database(target) as database:
        database.run("ATTACH DATABASE ? AS new", values=[str(source)])
        database.run("BEGIN EXCLUSIVE")  # wait for other programs now, instead of at the commit
        layers = [row["table_name"] for row in database.read_rows("new", "gpkg_contents")]
        for layer in layers:
            if layer != STYLES_TABLE:
                _drop_layer(database, layer)
                _copy_layer(database, layer)
        if STYLES_TABLE in layers:
            if "f_table_name" not in database.list_columns("new", STYLES_TABLE):
                raise _UnsupportedChangeError(Message("QGIS keeps the name {name} for its styles", name=STYLES_TABLE))
            _merge_styles(database)
        yield lambda: database.run("COMMIT")
