"""One load case as the search sees it: a solver, and a vector of slacks that must not be negative."""

from __future__ import annotations

import numpy as np

from ..hydraulics.cases import PEAK, Case
from ..hydraulics.feeders import Feeders
from ..hydraulics.friction import PipeLoss, area
from ..hydraulics.solver import Solver, State
from ..model.network import CLOSED
from .problem import UNBUILT, UNRATED, Problem

# Slacks are in metres of head; these weigh the other limits against that.
METRES_PER_CAPACITY, METRES_PER_DIAMETER, FAR = 20.0, 20.0, 1000.0
# For each metre of the margin: more of it where over 80 m is lost, and a share of the flow limits.
MARGIN_PER_METRE_LOST, MARGIN_OF_FLOW = 0.012, 0.1


class Load:
    """The slacks are, in order:

    - head rows: `sign` times the head at `node`, plus `offset`, plus the rating of pipe `rated` if there is one;
    - flow rows: `way` times (`table` less the flow in `pipe`), relative to `table`, which has each choice's limit;
    - for the telescopic rule, each pipe's feeder's diameter less its own.
    """

    def __init__(self, problem: Problem, case: Case, loss: PipeLoss, like: Solver | None) -> None:
        self._problem, self.case = problem, case
        network, limits = case.applied_to(problem.network), problem.limits
        self.solver, pipes, ground = Solver(network, like), network.pipes, network.nodes.elevation
        fall = np.nanmax(network.nodes.level) - ground - np.maximum(case.low, 0)
        margin = problem.margin * np.maximum(1, MARGIN_PER_METRE_LOST * fall)
        self.low_head, self.high_head = ground + case.low + margin, ground + case.high - margin
        low, high = np.flatnonzero(np.isfinite(case.low)), np.flatnonzero(np.isfinite(case.high))
        rated = np.flatnonzero((problem.rating < UNRATED).any(axis=1) & case.rated)
        ends = np.concatenate([pipes.start[rated], pipes.end[rated]])
        self.low_count, self.node = len(low), np.concatenate([low, high, ends])
        self.sign = np.where(np.arange(len(self.node)) < len(low), 1.0, -1.0)
        self.offset = np.concatenate([-self.low_head[low], self.high_head[high], (ground - margin)[ends]])
        self.rated = np.concatenate([np.full(len(low) + len(high), -1), rated, rated])

        peak, unbuilt, section = case.name == PEAK, problem.product == UNBUILT, area(problem.diameter)
        spare = MARGIN_OF_FLOW * min(problem.margin, 0.01)
        self.capacity = case.max_velocity * section
        if peak and limits.max_loss:
            self.capacity = np.minimum(
                self.capacity, _flow_losing(loss, section, limits.max_loss / 1000 * pipes.length)
            )
        self.capacity = np.where(unbuilt, self.capacity.max(axis=1, keepdims=True), self.capacity) * (
            1 - spare
        )
        least = (limits.min_velocity or 0) * (1 + spare) if peak and limits.binding_velocity else 0.0
        self.least_flow = np.where(unbuilt | (pipes.status == CLOSED)[:, None], -1e-3, least * section)
        capped, floored = (
            np.flatnonzero(np.isfinite(self.capacity[:, 0])),
            np.arange(len(pipes) * (least > 0)),
        )
        self.pipe, self.way = (
            np.concatenate([capped, floored]),
            np.repeat([1.0, -1.0], [len(capped), len(floored)]),
        )
        self.table = np.vstack([self.capacity[capped], self.least_flow[floored]])
        self.feeders = Feeders(self.solver) if peak and limits.telescopic else None
        self.count = len(self.node) + len(self.pipe) + len(pipes) * bool(self.feeders)

    def slack(self, design: np.ndarray, head: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """The arguments may have a leading axis of designs. A head of NaN, for unsupplied, breaks nothing."""
        problem = self._problem
        heads = self.sign * head[..., self.node] + self.offset
        if len(rated := self.rated[self.rated >= 0]):
            heads[..., -len(rated) :] += problem.rating[rated, design[..., rated]]
        limit = self.table[np.arange(len(self.pipe)), design[..., self.pipe]]
        parts = [
            np.fmin(heads, UNRATED * 2),
            METRES_PER_CAPACITY * self.way * (limit - np.abs(flow[..., self.pipe])) / np.abs(limit),
        ]
        if self.feeders:
            chosen = np.arange(design.shape[-1]), design
            diameter, product = problem.diameter[chosen], problem.product[chosen]
            room = METRES_PER_DIAMETER * (
                self.feeders.widest(flow, diameter * (product != UNBUILT)) - diameter
            )
            parts.append(np.where(product >= 0, np.minimum(room + 1e-5, FAR), FAR))
        return np.concatenate(parts, axis=-1)

    def slack_at(self, design: np.ndarray, state: State) -> np.ndarray:
        flow = (state.flow * (state.status > CLOSED))[: len(design)]
        return self.slack(design, np.where(state.supplied, state.head, np.nan), flow)


def _flow_losing(loss: PipeLoss, flow: np.ndarray, metres: np.ndarray) -> np.ndarray:
    """The flow at which each choice loses `metres`, by Newton's method on the logarithms."""
    for _ in range(8):
        lost, gradient = loss(flow)
        flow = flow * (metres[:, None] / lost) ** (lost / (gradient * flow))
    return flow
