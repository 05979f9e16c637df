"""The units that results are shown in. Stored fields are always metric."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .options import Options, option
from .units import FOOT

PRESSURE = "mwc"
"""Metres of water column."""
# For each metric unit: the US one, how many of the metric unit it makes, and the decimals that it needs more.
_US = {
    "m": ("ft", FOOT, 0),
    "km": ("mi", 1.609344, 0),
    "mm": ("in", 25.4, 1),
    "m/s": ("ft/s", FOOT, 0),
    "L/s": ("gpm", 3.785411784 / 60, 0),
    "m³": ("yd³", 27 * FOOT**3, 0),
    "m/km": ("ft/kft", 1.0, 0),
    "Pa": ("lbf/ft²", 47.880259, 2),
    PRESSURE: ("psi", 0.70307, 0),
}


@dataclass(frozen=True)
class Display(Options):
    show_in: str = option(
        "Show results in",
        "For summaries, maps, charts and reports. Fields stay metric.",
        "metric",
        choices=("metric", "us"),
    )

    def _of(self, unit: str) -> tuple[str, float, int]:
        own = ("m" if unit == PRESSURE else unit, 1.0, 0)
        return _US.get(unit, own) if self.show_in == "us" else own

    def unit(self, unit: str) -> str:
        return self._of(unit)[0]

    def value(self, value: Any, unit: str) -> Any:
        return value / self._of(unit)[1]

    def digits(self, unit: str, digits: int) -> int:
        return digits + self._of(unit)[2]

    def number(self, value: float | None, unit: str, digits: int = 2) -> str:
        """Empty for no value."""
        return (
            ""
            if value is None or value != value
            else f"{self.value(value, unit):,.{self.digits(unit, digits)}f}"
        )

    def text(self, value: float, unit: str, digits: int = 2) -> str:
        return f"{self.number(value, unit, digits)} {self.unit(unit)}".strip()

    def title(self, label: str, unit: str) -> str:
        return f"{label} ({self.unit(unit)})" if unit else label


METRIC = Display()
