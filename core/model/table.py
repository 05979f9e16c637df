"""Layers as plain columns plus shapely geometries: what QGIS and files both turn into."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Callable

import numpy as np

MAX_FEATURES = 1_000_000


@dataclass(frozen=True)
class Crs:
    wkt: str
    epsg: int | None = None


@dataclass
class Table:
    """A column is a list with None for empty values, or a float array with NaN."""

    name: str
    columns: dict[str, Any]
    keys: Sequence[int]
    """Each row's feature id or line number, for messages."""
    key_name: str = "feature"
    geometry: Sequence[Any] | None = None
    crs: Crs | None = None
    to_degrees: Callable[[np.ndarray], np.ndarray] | None = None
    """Turns rows of (x, y) into (longitude, latitude). None means plane metres."""
    types: dict[str, str] = field(default_factory=dict)
    """GeoPackage column types, where the values alone would not tell."""

    def __len__(self) -> int:
        return len(self.keys)


@dataclass
class Layers:
    """The tables of one network by their role (`nodes`, `pipes`, ...), and its stored settings."""

    tables: dict[str, Table]
    settings: dict[str, Any] = field(default_factory=dict)
