"""Outflows that depend on pressure: emitters, open hydrants, and demands when they are pressure-driven."""

from __future__ import annotations

import numpy as np

from ..model.network import Network
from .friction import LEAST_GRADIENT, linear_near_zero


class Outflows:
    """Each passes q = C (H - base)^e within its bounds, and is solved like a link to a fixed head.

    `fixed` is the demand that does not depend on pressure.
    """

    def __init__(self, network: Network) -> None:
        nodes, laws = network.nodes, network.outflow
        junction = ~nodes.is_source
        demand = np.where(junction, nodes.demand, 0.0)
        emitters = np.flatnonzero(junction & (nodes.emitter > 0))
        driven = np.flatnonzero((demand > 0) & (laws.demand_pressures is not None))
        none, full = laws.demand_pressures or (0.0, 1.0)

        nozzle = np.zeros(0) if nodes.nozzle is None else nodes.nozzle
        groups = emitters, driven, (hydrants := np.flatnonzero(nozzle))

        def each(*values: float | np.ndarray) -> np.ndarray:
            return np.concatenate([np.ones(len(group)) * own for group, own in zip(groups, values)])

        self.node = np.concatenate(groups)
        self._base = nodes.elevation[self.node] + each(0.0, none, 0.0)
        self._scale = each(
            nodes.emitter[emitters], demand[driven] / (full - none) ** laws.demand_exponent, nozzle[hydrants]
        )
        self._power = 1 / each(laws.emitter_exponent, laws.demand_exponent, 0.5)
        self._low = each(-np.inf if laws.emitter_backflow else 0.0, 0.0, 0.0)
        self._high = each(np.inf, demand[driven], np.inf)
        self.initial = each(
            nodes.emitter[emitters] * 30**laws.emitter_exponent, demand[driven], 4 * nozzle[hydrants]
        )
        self.fixed = demand.copy()
        self.fixed[driven] = 0

    def linearise(self, flow: np.ndarray, head: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The flows to step from, their conductances, and the step that they take at unchanged heads.

        One that presses against a bound is held there.
        """
        drive = head[self.node] - self._base
        # The law is flat at zero flow, so an outflow that starts again does so from its own curve.
        restart = (flow == 0) & (drive > 0)
        flow = np.where(restart, self.bounded(self._scale * np.abs(drive) ** (1 / self._power)), flow)
        size = np.maximum(np.abs(flow), 1e-12)
        secant = (size / self._scale) ** self._power / size
        needed, gradient = linear_near_zero(flow, secant, self._power * secant)
        excess = drive - needed
        held = ((flow <= self._low) & (excess <= 0)) | ((flow >= self._high) & (excess >= -1e-9))
        conductance = np.where(held, 0.0, 1 / np.maximum(gradient, LEAST_GRADIENT))
        return flow, conductance, conductance * excess

    def bounded(self, flow: np.ndarray) -> np.ndarray:
        return np.clip(flow, self._low, self._high)
