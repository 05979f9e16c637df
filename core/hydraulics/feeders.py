"""Which pipe feeds which, for the rule that none is wider than its feeder."""

from __future__ import annotations

import numpy as np

from ..model.graph import spanning_forest
from .solver import Solver

STILL = 1e-6


class Feeders:
    """Arrays may have a leading axis of designs. Still water counts as running away from the sources."""

    def __init__(self, solver: Solver) -> None:
        pipes = solver.network.pipes
        self._start, self._end = pipes.start, pipes.end
        depth = np.array(spanning_forest(solver.is_source, solver.start, solver.end).depth)
        self._outward = depth[pipes.start] <= depth[pipes.end]
        self._unfed = solver.is_source | (solver.network.nodes.demand < 0)
        self._unfed[solver.end[len(pipes) :]] = True  # after a pump or a valve any size may follow

    def ends(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pipe's upstream and downstream node."""
        forward = np.where(np.abs(flow) > STILL, flow > 0, self._outward)
        return np.where(forward, self._start, self._end), np.where(forward, self._end, self._start)

    def widest(self, flow: np.ndarray, delivering: np.ndarray) -> np.ndarray:
        """For each pipe, the greatest of `delivering` among its feeders; infinite if it has none."""
        upstream, downstream = np.atleast_2d(*self.ends(flow))
        designs, into = np.arange(len(upstream))[:, None], np.zeros((len(upstream), len(self._unfed)))
        np.maximum.at(into, (designs, downstream), delivering)
        return np.where(self._unfed | (into == 0), np.inf, into)[designs, upstream].reshape(flow.shape)

    def feeder(self, flow: np.ndarray, diameter: np.ndarray) -> np.ndarray:
        """Each pipe's widest feeder; -1 if it has none."""
        upstream, downstream = self.ends(flow)
        into, by_size = np.full(len(self._unfed), -1), np.argsort(diameter, kind="stable")
        into[downstream[by_size]] = by_size
        return np.where(self._unfed, -1, into)[upstream]
