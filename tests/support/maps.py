"""Map layers for tests, as GeoJSON in metres."""

import json

import numpy as np
from shapely.geometry import LineString, Point, mapping

import caudal

ORIGIN = np.array([500_000.0, 9_900_000.0])
SCALE = 0.9996
"""Of the grid at that place."""


def line(*points):
    return LineString([(*(ORIGIN + point[:2]), *point[2:]) for point in points])


def point(x, y):
    return Point(*(ORIGIN + np.array([x, y])))


def write_layer(path, features, epsg=32717):
    """A feature is a shape, or a shape and its attributes."""
    pairs = [feature if isinstance(feature, tuple) else (feature, {}) for feature in features]
    collection = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": f"EPSG:{epsg}"}},
        "features": [
            {"type": "Feature", "geometry": s and mapping(s), "properties": own} for s, own in pairs
        ],
    }
    path.write_text(json.dumps(collection))
    return path


def read(folder, raster=None, **layers):
    paths = {role: write_layer(folder / f"{role}.geojson", features) for role, features in layers.items()}
    return caudal.read_map(raster=raster, **paths)


def rows(outcome, layer):
    table = outcome.layers.tables[layer]
    return [dict(zip([*table.columns, "shape"], row)) for row in zip(*table.columns.values(), table.geometry)]


def at_places(outcome, layer, field):
    """A field by each point's place, to the metre."""
    return {
        tuple((row["shape"].coords[0] - ORIGIN).round().tolist()): row[field] for row in rows(outcome, layer)
    }
