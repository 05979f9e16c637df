"""Head loss in pipes. The constants are EPANET's, so that a design holds there too."""

from __future__ import annotations

import copy
import math
from typing import Any, Callable

import numpy as np

from ..model.network import Friction
from ..model.options import DARCY_WEISBACH, HAZEN_WILLIAMS
from ..model.units import FOOT

HAZEN_WILLIAMS_SI = 4.727 * FOOT ** (4.871 - 3 * 1.852)
MANNING_SI = (4 / (1.49 * np.pi)) ** 2 * 4**1.333 * FOOT ** (5.333 - 6)
MINOR_LOSS_SI = 0.02517 / FOOT
LAMINAR, TURBULENT = 2000.0, 4000.0
LEAST_GRADIENT = 1e-5
"""Metres per m³/s. Near zero flow a loss is made linear at this slope, so that Newton can divide by it."""


def area(diameter: np.ndarray) -> np.ndarray:
    return np.pi / 4 * diameter * diameter


def _turbulent(reynolds: Any, rough: np.ndarray, colebrook: bool) -> tuple[np.ndarray, np.ndarray]:
    """The friction factor f and d(ln f)/d(ln Re). `rough` is roughness over 3.7 diameters."""
    viscous = 5.74 * reynolds**-0.9
    total = rough + viscous
    log = np.log(total)
    if not colebrook:  # Swamee and Jain (1976)
        return (math.log(10) / 2) ** 2 / (log * log), 1.8 * viscous / (total * log)
    scale = 2 / math.log(10)
    root = -scale * log  # 1/sqrt(f); from this start three Newton steps reach rounding error
    for _ in range(3):
        total = rough + 2.51 * root / reynolds
        bend = scale * 2.51 / (reynolds * total)
        root = root - (root + scale * np.log(total)) / (1 + bend)
    return root**-2, -2 * bend / (1 + bend)


def _transition(reynolds: np.ndarray, rough: np.ndarray, colebrook: bool) -> tuple[np.ndarray, np.ndarray]:
    """As `_turbulent`, below Re 4000: 64/Re, then the cubic that joins both smoothly (Dunlop, 1991)."""
    high, high_power = _turbulent(TURBULENT, rough, colebrook)
    low = 64 / LAMINAR
    high_slope = high * high_power / 2
    square = 3 * (high - low) + 2 * low - high_slope
    cube = 2 * (low - high) - low + high_slope
    t = np.maximum(reynolds / LAMINAR - 1, 0)
    factor = low + t * (-low + t * (square + t * cube))
    power = (1 + t) * (-low + t * (2 * square + 3 * t * cube)) / factor
    return np.where(t > 0, factor, 64 / reynolds), power


class PipeLoss:
    """Head loss as a function of flow, for arrays of pipes of any shape that broadcasts."""

    def __init__(
        self,
        friction: Friction,
        length: np.ndarray,
        diameter: np.ndarray,
        roughness: np.ndarray,
        minor_loss: np.ndarray,
    ) -> None:
        self.friction = friction
        self.terms: dict[str, np.ndarray] = {}
        terms = self.terms
        if friction.law == HAZEN_WILLIAMS:
            terms["resistance"] = HAZEN_WILLIAMS_SI * length * roughness**-1.852 * diameter**-4.871
        elif friction.law == DARCY_WEISBACH:
            section = area(diameter)
            factor = friction.factor or 1.0
            terms["resistance"] = factor / (2 * friction.gravity) * length / (diameter * section * section)
            if not friction.factor:
                terms["reynolds"] = 4 / (np.pi * friction.viscosity) / diameter
                # The formulas have no meaning once roughness nears the bore.
                terms["rough"] = np.minimum(roughness / 3700 / diameter, 0.25)
        else:
            terms["resistance"] = MANNING_SI * length * roughness**2 * diameter**-5.333
        if minor_loss.any():
            terms["minor"] = MINOR_LOSS_SI * minor_loss / diameter**4

    def mapped(self, pick: Callable[[np.ndarray], np.ndarray]) -> PipeLoss:
        part = copy.copy(self)
        part.terms = {name: pick(term) for name, term in self.terms.items()}
        return part

    def __getitem__(self, index: Any) -> PipeLoss:
        return self.mapped(lambda term: term[index])

    def __call__(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The loss in the direction of the link, and its derivative by flow."""
        terms = self.terms
        size = np.maximum(np.abs(flow), 1e-12)
        if self.friction.law == HAZEN_WILLIAMS:
            secant = terms["resistance"] * size**0.852
            gradient = 1.852 * secant
        elif "reynolds" in terms:
            reynolds = terms["reynolds"] * size
            factor, power = _turbulent(
                np.maximum(reynolds, TURBULENT), terms["rough"], self.friction.colebrook
            )
            slow = np.nonzero(reynolds < TURBULENT)
            if len(slow[0]):
                rough = np.broadcast_to(terms["rough"], reynolds.shape)[slow]
                factor[slow], power[slow] = _transition(reynolds[slow], rough, self.friction.colebrook)
            secant = terms["resistance"] * factor * size
            gradient = (2 + power) * secant
        else:
            secant = terms["resistance"] * size
            gradient = 2 * secant
        if "minor" in terms:
            minor = terms["minor"] * size
            secant += minor
            gradient += 2 * minor
        return linear_near_zero(flow, secant, gradient)


class SplitLoss(PipeLoss):
    """Pipes of two sizes in series. Each part has its share of the length and of the minor loss."""

    def __init__(self, first: PipeLoss, second: PipeLoss, share: np.ndarray) -> None:
        self.parts, self._share = (first, second), share

    def __call__(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = (np.array(part(flow)) for part in self.parts)
        loss, gradient = first + self._share * (second - first)
        return loss, gradient


def linear_near_zero(
    flow: np.ndarray, secant: np.ndarray, gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Loss and gradient from `secant`, the loss over the flow, which is kept from vanishing."""
    flat = secant < LEAST_GRADIENT
    if flat.any():
        secant[flat] = gradient[flat] = LEAST_GRADIENT
    return secant * flow, gradient
