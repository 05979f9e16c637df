"""A QGIS raster layer as the core's raster."""

from __future__ import annotations

import numpy as np
from qgis.core import Qgis, QgsRasterLayer, QgsRectangle

from ..core.model.errors import InputError
from ..core.model.language import tr
from ..core.model.table import Raster, Table
from .snapshot import core_crs, place_on_earth


def raster_of(layer: QgsRasterLayer | None) -> Raster:
    """The first band. Call it in the main thread; the raster may then be read in any other."""
    if (
        layer is None
        or not layer.isValid()
        or layer.dataProvider().dataType(1) == Qgis.DataType.ARGB32
        or not layer.width()
    ):
        raise InputError(
            tr("Terrain raster: choose one that opens and holds heights, not a picture of the map.")
        )
    provider, extent, size = layer.dataProvider().clone(), layer.extent(), (layer.width(), layer.height())
    left, top, wide, high = (
        extent.xMinimum(),
        extent.yMaximum(),
        extent.width() / size[0],
        extent.height() / size[1],
    )

    def read(row: int, column: int, rows: int, columns: int) -> np.ndarray:
        x, y = left + column * wide, top - row * high
        block = provider.block(1, QgsRectangle(x, y - rows * high, x + columns * wide, y), columns, rows)
        if not block.isValid() or not block.convert(Qgis.DataType.Float64):
            raise InputError(
                tr("{name}: the raster cannot be read. Check that it draws on the map.", name=place.name)
            )
        values = np.frombuffer(bytes(block.data()), float).copy()
        if block.hasNoDataValue():
            values[np.isclose(values, block.noDataValue(), 1e-6, 0)] = np.nan
        elif block.hasNoData():
            values[[block.isNoData(cell) for cell in range(len(values))]] = np.nan
        return values.reshape(rows, columns)

    place = Table(layer.name(), {}, [], crs=core_crs(layer.crs()))
    place_on_earth(place, layer.crs(), layer.transformContext())
    return Raster(place, (left, top), (wide, -high), size, read)
