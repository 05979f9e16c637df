"""What needs geopandas or pyproj. The plugin uses QGIS for these, and never imports this."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.table import MAX_FEATURES, Crs, Table
from .text import file_error


def _pyproj() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # Debian's, in a virtual environment, warns of data that it then finds
        import pyproj
    return pyproj


def read_frame(path: Path, layer: str | None = None) -> Any:
    _pyproj()
    import geopandas

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = geopandas.read_file(path, layer=layer, rows=MAX_FEATURES + 1)
    except Exception as error:  # each GDAL binding has its own error classes
        raise file_error(path, f"cannot be read ({error}). Check that it opens in QGIS.") from None
    if len(frame) > MAX_FEATURES:
        raise file_error(path, f"there are over {MAX_FEATURES:,} features, the most that Caudal reads.")
    return frame


def read_shapefile(path: Path) -> Table:
    frame = read_frame(path)
    columns = {}
    for name in frame.columns.drop("geometry"):
        values = frame[name].dt.date if frame[name].dtype.kind == "M" else frame[name]
        columns[name] = [None if blank else value for value, blank in zip(values.tolist(), values.isna())]
    crs = parse_crs(frame.crs) if frame.crs else None
    return Table(path.name, columns, range(len(frame)), geometry=list(frame.geometry), crs=crs)


def parse_crs(text: Any) -> Crs:
    pyproj = _pyproj()

    try:
        crs = pyproj.CRS.from_user_input(text)
        return Crs(crs.to_wkt("WKT1_GDAL") or crs.to_wkt(), crs.to_epsg(min_confidence=90))
    except pyproj.exceptions.CRSError:
        raise InputError(f"CRS: '{str(text)[:60]}' is not known. Give a code such as EPSG:32717.") from None


def place_on_earth(table: Table) -> None:
    """Give a table with a CRS its `to_degrees`."""
    if table.crs is None:
        return
    pyproj = _pyproj()

    try:
        crs = pyproj.CRS.from_user_input(table.crs.epsg or table.crs.wkt)
        transformer = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{table.name}: its CRS cannot be placed on the Earth. Set another, or none."
        ) from None
    table.to_degrees = lambda xy: np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
