"""Geometries that are kept as coordinates until someone needs them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

Xy = Sequence[float]


class Shapes(Sequence[Any]):
    """`coordinates(row)` gives one (x, y) for a point, several for a line, or none."""

    def __init__(self, count: int, coordinates: Callable[[int], list[Xy]]) -> None:
        self._rows, self.coordinates = range(count), coordinates

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, row: Any) -> Any:
        from shapely.geometry import LineString, Point

        points = self.coordinates(self._rows[row])
        return LineString(points) if len(points) > 1 else Point(*points[0]) if points else None


def points_at(ids: Sequence[str], places: Mapping[str, Xy]) -> Shapes:
    return Shapes(len(ids), lambda row: [places[ids[row]]] if ids[row] in places else [])


def lines_between(
    starts: Sequence[str], ends: Sequence[str], places: Mapping[str, Xy], bends: Sequence[list[Xy]] = ()
) -> Shapes:
    def coordinates(row: int) -> list[Xy]:
        if starts[row] not in places or ends[row] not in places:
            return []
        return [places[starts[row]], *(bends[row] if bends else []), places[ends[row]]]

    return Shapes(len(starts), coordinates)
