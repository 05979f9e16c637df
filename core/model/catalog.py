"""The pipes that can be bought."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .errors import Fault


@dataclass(frozen=True)
class Catalog:
    """Products by rising internal diameter (m). `roughness` and `rating` (m) are NaN where not given."""

    source: str
    names: list[str]
    diameter: np.ndarray
    cost: np.ndarray
    roughness: np.ndarray
    rating: np.ndarray
    warnings: list[Fault] = field(default_factory=list)
    nominal: np.ndarray | None = None
    """In inches."""
    stick: np.ndarray | None = None
    """The length that it is sold in."""
    is_example: bool = False
