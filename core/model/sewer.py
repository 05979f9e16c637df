"""A gravity sewer, in SI units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Manholes:
    """`outlet` is the lowest invert at which an outfall takes water, or NaN."""

    ids: list[str]
    ground: np.ndarray
    outfall: np.ndarray
    inflow: np.ndarray
    outlet: np.ndarray


@dataclass(frozen=True)
class Conduits:
    """`start` and `end` are manholes. The last five are what the user fixes, and NaN where they are free."""

    ids: list[str]
    start: np.ndarray
    end: np.ndarray
    length: np.ndarray
    inflow: np.ndarray
    design_flow: np.ndarray
    diameter: np.ndarray
    up: np.ndarray
    down: np.ndarray
    roughness: np.ndarray

    @property
    def existing(self) -> np.ndarray:
        return ~np.isnan(self.diameter + self.up + self.down)


@dataclass(frozen=True)
class Sewer:
    """Its conduits run from `start` to `end`, and `order` has each after all that feed it."""

    manholes: Manholes
    conduits: Conduits
    flow: np.ndarray
    order: list[int]
    inlets: list[list[int]]
    """For each conduit, those whose water it takes. A manhole's water leaves by one conduit only."""
    turned: np.ndarray
    """Marks the conduits that flow against their stated direction."""
    cut: np.ndarray
    """The share of each conduit's length that was given up to start it at a new head manhole."""

    @property
    def ground(self) -> np.ndarray:
        """Two rows: at each conduit's start, and at its end."""
        return self.manholes.ground[np.array([self.conduits.start, self.conduits.end])]


@dataclass(frozen=True)
class Laying:
    """Each conduit's product, as a column of the problem's sizes; its two inverts; and its slope."""

    size: np.ndarray
    up: np.ndarray
    down: np.ndarray
    slope: np.ndarray
