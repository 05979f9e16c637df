"""GeoPackages through sqlite3, so that the plugin and the command line write the very same file."""

from __future__ import annotations

import datetime
import json
import sqlite3
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from shapely import wkb

from ..model.language import tr
from ..model.options import NetworkOptions
from ..model.table import MAX_FEATURES, Crs, Layers, Table
from .fields import ROLES, TEXT_FIELDS, role_of
from .seal import quoted, seal_of
from .shapes import flat_shapes, standard_wkbs
from .text import file_error, replacing

FORMAT_VERSION = 2
"""Version 2 adds units. A file that has none is written as version 1."""
SETTINGS, STYLES = "caudal_settings", "layer_styles"
SEALED = {*ROLES, "manholes", "conduits"} - {"valves", "hydrants"}
_WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)
# The tables that the OGC GeoPackage standard requires, and the one where QGIS looks for styles.
_SCHEMA = f"""
PRAGMA application_id = 0x47504B47;
CREATE TABLE IF NOT EXISTS gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY,
  organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL,
  description TEXT);
CREATE TABLE IF NOT EXISTS gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL,
  identifier TEXT UNIQUE, description TEXT DEFAULT '',
  last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
  min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys);
CREATE TABLE IF NOT EXISTS gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents,
  column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
  srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys, z TINYINT NOT NULL, m TINYINT NOT NULL,
  PRIMARY KEY (table_name, column_name));
INSERT OR IGNORE INTO gpkg_spatial_ref_sys (srs_name, srs_id, organization, organization_coordsys_id, definition)
  VALUES ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined'),
  ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined'), ('WGS 84', 4326, 'EPSG', 4326, '{_WGS84}');
CREATE TABLE IF NOT EXISTS {STYLES} (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT,
  f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
  useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME);
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier)
  VALUES ('{STYLES}', 'attributes', '{STYLES}');
"""
_TYPES = {bool: "BOOLEAN", int: "INTEGER", float: "REAL", bytes: "BLOB"}
_TYPES.update({datetime.date: "DATE", datetime.datetime: "DATETIME"})


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.text_factory = lambda data: data.decode(errors="replace")
            yield database
    except sqlite3.Error as error:
        raise file_error(
            path, tr("cannot be read as a GeoPackage ({error}). Check the file in QGIS.", error=error)
        ) from None


def layer_names(database: sqlite3.Connection) -> list[str]:
    return [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]


def by_role(names: Iterable[str], roles: Iterable[str] = ROLES) -> dict[str, str]:
    """The layer that plays each role; one named for the role comes before its translations."""
    ranked = sorted(names, key=lambda name: (name.lower() in roles, name))
    return {role: name for name in ranked if (role := role_of(name, roles))}


def read_settings(path: Path) -> dict[str, Any]:
    with reading(path) as database:
        if SETTINGS not in layer_names(database):
            return {}
        rows = database.execute(f"SELECT name, value FROM {SETTINGS}").fetchall()
    try:
        settings = {name: json.loads(value) for name, value in rows}
        if settings.pop("format") > FORMAT_VERSION:
            raise file_error(path, tr("a newer Caudal wrote this file. Update Caudal to open it."))
        NetworkOptions(**settings.get("options", {}))
        for kind in ("fields", "units"):
            settings[kind] = {role: dict(mapping) for role, mapping in settings.get(kind, {}).items()}
    except (ValueError, TypeError, KeyError, AttributeError):
        raise file_error(
            path,
            tr("the table {settings} is damaged. Delete it and give the options again.", settings=SETTINGS),
        ) from None
    return settings


def read_table(path: Path, name: str) -> Table:
    with reading(path) as database:
        if database.execute(f"SELECT count(*) FROM {quoted(name)}").fetchone()[0] > MAX_FEATURES:
            raise file_error(
                path,
                tr(
                    "layer '{name}' has over {max_features:,} features, the most Caudal reads.",
                    name=name,
                    max_features=MAX_FEATURES,
                ),
            )
        described = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", [name]).fetchall()
        key = next((column for column, _, is_key in described if is_key), None)
        rows = database.execute(
            f"SELECT * FROM {quoted(name)} ORDER BY {quoted(key) if key else 1}"
        ).fetchall()
        spatial = database.execute(
            "SELECT column_name, organization, organization_coordsys_id, definition FROM gpkg_geometry_columns "
            "LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ? COLLATE NOCASE",
            [name],
        ).fetchone()
    columns = {column: [row[place] for row in rows] for place, (column, _, _) in enumerate(described)}
    table = Table(name, columns, columns[key] if key else range(1, len(rows) + 1))
    table.types = {column: kind.upper() for column, kind, _ in described if kind.upper() in _TYPES.values()}
    if spatial:
        column, organization, code, wkt = spatial
        table.geometry = _geometries(
            columns.pop(next(c for c in columns if c.lower() == column.lower())), path, name
        )
        if wkt and organization.upper() == "EPSG":
            table.crs = Crs(wkt, code)
        elif wkt and wkt != "undefined" and "Undefined" not in wkt[:40]:
            table.crs = Crs(wkt)
    return table


def _geometries(blobs: list[bytes | None], path: Path, name: str) -> Sequence[Any]:
    try:
        bodies = [blob and blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :] for blob in blobs]
        if all(int.from_bytes(b[1:5], "little" if b[0] else "big") % 1000 <= 7 for b in bodies if b):
            return flat_shapes(bodies) or [wkb.loads(body) if body else None for body in bodies]
    except Exception:  # shapely's error classes differ between its versions
        pass
    from .gis import read_frame  # GDAL also reads curves, and passes over broken geometries

    return list(read_frame(path, name).geometry)


def write_geopackage(path: Path, layers: Layers, styles: Mapping[str, str]) -> None:
    """Write or replace the network's layers; any others in an existing file stay."""
    with replacing(path) as scratch:
        try:
            with closing(sqlite3.connect(scratch)) as database:
                database.execute("PRAGMA user_version = 10200")
                if path.is_file() and _is_sqlite(path):
                    with reading(path) as existing:
                        existing.backup(database)
                    database.execute("PRAGMA journal_mode = DELETE")
                database.executescript(_SCHEMA)
                _fill(database, layers, styles, path)
                if "run" in layers.settings:
                    seal = seal_of(database, (name for name in layers.tables if name in SEALED))
                    database.execute(
                        f"INSERT INTO {SETTINGS} (name, value) VALUES ('seal', ?)", [json.dumps(seal)]
                    )
                database.commit()
        except sqlite3.Error as error:
            raise file_error(
                path, tr("cannot be written ({error}). Choose another name or place.", error=error)
            ) from None


def _is_sqlite(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6) == b"SQLite"


def _fill(database: sqlite3.Connection, layers: Layers, styles: Mapping[str, str], path: Path) -> None:
    existing, earlier = layer_names(database), _by_products(path)
    for name in existing:
        if name.lower() in (*layers.tables, SETTINGS, "fire_flow", "head_contours", *earlier):
            _drop(database, name)
        elif role_of(name) not in (None, *layers.tables):  # it would be read as part of this network
            _drop(database, name)
            _add_table(database, free_name(f"{name}_old", existing), read_table(path, name))
    settings = {**layers.settings, "format": FORMAT_VERSION if layers.settings.get("units") else 1}
    rows = {"name": list(settings), "value": [json.dumps(value) for value in settings.values()]}
    for name, table in {**layers.tables, SETTINGS: Table(SETTINGS, rows, range(len(settings)))}.items():
        column = _add_table(database, name, table)
        if column and name in styles:
            database.execute(
                f"INSERT INTO {STYLES} (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, useAsDefault) VALUES ('', '', ?, ?, 'Caudal', ?, 1)",
                [name, column, styles[name]],
            )


def _by_products(path: Path) -> list[str]:
    """Tables that the last run left in the file, whose names a user might also have chosen."""
    summary = (
        read_settings(path).get("run", {}).get("summary", {}) if path.is_file() and _is_sqlite(path) else {}
    )
    return [table for key, table in (("study", "alternatives"), ("methods", "comparison")) if key in summary]


def _drop(database: sqlite3.Connection, name: str) -> None:
    for (column,) in database.execute(
        "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?", [name]
    ).fetchall():
        database.execute(f"DROP TABLE IF EXISTS {quoted(f'rtree_{name}_{column}')}")
    database.execute(f"DROP TABLE IF EXISTS {quoted(name)}")
    present = {table for (table,) in database.execute("SELECT name FROM sqlite_master")}
    for registry in (
        "geometry_columns",
        "extensions",
        "ogr_contents",
        "data_columns",
        "metadata_reference",
        "contents",
    ):
        if f"gpkg_{registry}" in present:
            database.execute(f"DELETE FROM gpkg_{registry} WHERE table_name = ?", [name])
    database.execute(f"DELETE FROM {STYLES} WHERE f_table_name = ? AND styleName = 'Caudal'", [name])
    database.execute(f"UPDATE {STYLES} SET useAsDefault = 0 WHERE f_table_name = ?", [name])


def _typed(name: str, values: Any, declared: str | None) -> tuple[str, list[Any]]:
    """A column's SQL type, and its values as SQLite takes them. It stores NaN as NULL."""
    if isinstance(values, np.ndarray):
        return "REAL" if values.dtype == float else "TEXT", values.tolist()
    kinds = {_TYPES.get(kind, "TEXT") for kind in set(map(type, values)) - {type(None)}}
    kind = declared or (
        "REAL" if kinds == {"INTEGER", "REAL"} else kinds.pop() if len(kinds) == 1 else "TEXT"
    )
    if kind in ("TEXT", "DATE", "DATETIME") or (not kinds and name in TEXT_FIELDS):
        values = [
            None if v is None else v.isoformat() if isinstance(v, datetime.date) else str(v) for v in values
        ]
    return kind, values


def free_name(name: str, taken: Iterable[str]) -> str:
    taken = {other.lower() for other in taken}
    return next(
        n for n in (name, *(f"{name}_{i}" for i in range(1, len(taken) + 1))) if n.lower() not in taken
    )


def _add_table(database: sqlite3.Connection, name: str, table: Table) -> str | None:
    """Returns the name of the geometry column, if there is one."""
    columns: dict[str, tuple[str, list[Any]]] = {}
    for own, values in table.columns.items():
        columns[free_name(own, columns)] = _typed(own, values, table.types.get(own))
    kind, keys = columns.get("fid", ("", []))
    if kind == "INTEGER" and len(set(keys) - {None}) == len(table):
        del columns["fid"]
    else:
        keys = list(range(1, len(table) + 1))
    wkbs, kind, raised, bounds = standard_wkbs(table.geometry or ())
    drawn, kind = bounds or table.shape, kind if bounds else table.shape
    geometry, srs = (free_name("geom", columns), _srs_id(database, table.crs)) if drawn else (None, None)
    if geometry:
        header = struct.pack("<2sBBi", b"GP", 0, 1, srs)
        columns = {geometry: (kind, [data and header + data for data in wkbs]), **columns}
    declared = "".join(f", {quoted(own)} {kind}" for own, (kind, _) in columns.items())
    key = quoted(free_name("fid", columns))
    database.execute(
        f"CREATE TABLE {quoted(name)} ({key} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL{declared})"
    )
    rows = zip(keys, *(values for _, values in columns.values()))
    database.executemany(f"INSERT INTO {quoted(name)} VALUES (?{', ?' * len(columns)})", rows)
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, min_x, min_y, max_x, max_y, srs_id) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [name, "features" if geometry else "attributes", name, *(bounds or (None,) * 4), srs],
    )
    if geometry:
        database.execute(
            "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, 0)",
            [name, geometry, kind, srs, 2 * raised],
        )
    return geometry


def _srs_id(database: sqlite3.Connection, crs: Crs | None) -> int:
    if crs is None:
        return -1
    known = database.execute(
        "SELECT srs_id FROM gpkg_spatial_ref_sys WHERE definition = ? "
        "OR (upper(organization) = 'EPSG' AND organization_coordsys_id = ?)",
        [crs.wkt, crs.epsg],
    ).fetchone()
    if known:
        return int(known[0])
    taken = {srs for (srs,) in database.execute("SELECT srs_id FROM gpkg_spatial_ref_sys")}
    srs = crs.epsg if crs.epsg and crs.epsg not in taken else max(*taken, 99_999) + 1
    database.execute(
        "INSERT INTO gpkg_spatial_ref_sys (srs_name, srs_id, organization, organization_coordsys_id, definition) "
        "VALUES (?, ?, ?, ?, ?)",
        [[*crs.wkt.split('"'), "unnamed"][1], srs, "EPSG" if crs.epsg else "NONE", crs.epsg or srs, crs.wkt],
    )
    return srs
