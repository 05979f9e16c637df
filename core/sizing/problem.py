"""The sizing problem: what each pipe may be, what it costs, and the limits as heads and velocities."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..hydraulics.analysis import pressure_limits
from ..hydraulics.friction import PipeLoss, area
from ..hydraulics.solver import Solver, State
from ..model.catalog import Catalog
from ..model.errors import SolveError
from ..model.network import CLOSED, Network
from ..model.options import Limits
from ..model.table import Layers

# Optimal designs sit on their limits; these margins keep them there under EPANET's rounded unit factors.
HEAD_MARGIN, HEAD_MARGIN_PER_METRE, VELOCITY_MARGIN = 1e-3, 1.2e-5, 1e-4
METRES_PER_CAPACITY = 20.0
"""Weighs velocity against pressure: 5% too fast counts as much as 1 m too low."""
UNSUPPLIED_METRES = 1000.0


@dataclass(frozen=True)
class Problem:
    """The matrices have a row for each pipe and a column for each product, from the least capacity up.

    A design is a column for each pipe. An infinite cost bars a choice.
    """

    network: Network
    products: np.ndarray
    """Each column's place in the catalogue."""
    diameter: np.ndarray
    roughness: np.ndarray
    cost: np.ndarray
    low_head: np.ndarray
    high_head: np.ndarray
    max_velocity: np.ndarray

    @property
    def free(self) -> np.ndarray:
        """The pipes that have a choice."""
        return np.flatnonzero(np.isfinite(self.cost).sum(axis=1) > 1)

    @property
    def largest(self) -> np.ndarray:
        return np.isfinite(self.cost).cumsum(axis=1).argmax(axis=1)

    def pruned(self) -> tuple[Problem, np.ndarray]:
        """Without the products that a no dearer one matches in capacity; and the columns that stay."""
        if not len(self.free):
            return self, np.arange(len(self.products))
        cost, bore = self.cost[self.free[0]], self.diameter[self.free[0]]
        beaten = np.triu((cost[None, :] <= cost[:, None]) & (bore[None, :] >= bore[:, None]), 1).any(axis=1)
        if np.isfinite(self.high_head).any():  # the smallest pipe may be needed to spend head
            beaten[0] = False
        columns = np.flatnonzero(~beaten)
        costs = self.cost[:, columns]
        costs[np.isinf(costs).all(axis=1), 0] = 0
        matrices = self.diameter[:, columns], self.roughness[:, columns], costs
        return Problem(self.network, self.products[columns], *matrices, *self._limits()), columns

    def _limits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.low_head, self.high_head, self.max_velocity

    def eased_to(self, trial: Trial, at_most: float = np.inf) -> Problem:
        """With each limit that `trial` misses, by no more than `at_most` margins, moved to what it reaches."""
        assert trial.state is not None
        head, pipes = trial.state.head, np.arange(len(trial.design))
        velocity = np.abs(trial.state.flow[pipes]) / area(self.diameter[pipes, trial.design])

        def eased(limit: np.ndarray, value: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
            return np.where(value - limit <= at_most * margin + 1e-9, np.maximum(limit, value + 1e-7), limit)

        return replace(
            self,
            low_head=-eased(-self.low_head, -head, HEAD_MARGIN),
            high_head=eased(self.high_head, head, HEAD_MARGIN),
            max_velocity=eased(self.max_velocity, velocity, VELOCITY_MARGIN * velocity + 1e-12),
        )


def make_problem(network: Network, catalog: Catalog, limits: Limits) -> Problem:
    pipes, nodes = network.pipes, network.nodes
    kept = (pipes.sizing == "keep")[:, None]
    typical = np.where(np.isnan(catalog.roughness), np.median(pipes.roughness), catalog.roughness)
    law = PipeLoss(network.friction, np.ones(1), catalog.diameter, typical, np.zeros(1))
    products = np.lexsort((-catalog.cost, -law(area(catalog.diameter).mean(keepdims=True))[0]))
    own_roughness = kept | np.isnan(catalog.roughness[products])
    cost = np.where(kept, np.inf, pipes.length[:, None] * catalog.cost[products])
    cost[kept[:, 0], 0] = 0
    low, high = (nodes.elevation + pressure for pressure in pressure_limits(network, limits))
    fall = np.nanmax(nodes.level) - nodes.elevation - (limits.min_pressure or 0)
    margin = np.maximum(HEAD_MARGIN, HEAD_MARGIN_PER_METRE * fall)
    # Under pressure-driven demand, small pipes would pass by starving the customers.
    outflow = replace(network.outflow, demand_pressures=None)
    return Problem(
        replace(network, outflow=outflow, layers=Layers({}), warnings=[]),
        products,
        diameter=np.where(kept, pipes.diameter[:, None], catalog.diameter[products]),
        roughness=np.where(own_roughness, pipes.roughness[:, None], catalog.roughness[products]),
        cost=cost,
        low_head=low + margin,
        high_head=high - margin,
        max_velocity=np.full(len(pipes), (limits.max_velocity or np.inf) * (1 - VELOCITY_MARGIN)),
    )


@dataclass(frozen=True)
class Trial:
    """A design with its hydraulics; `state` is None if it has none. `violation` is in metres."""

    design: np.ndarray
    cost: float
    violation: float
    state: State | None = None
    failure: str = ""

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.violation, 4) + (self.violation > 0), round(self.cost, 6)


class Evaluator:
    """Solves designs and measures how far they are from each limit."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.solver = problem, Solver(problem.network)
        self.pipes = np.arange(len(problem.cost))
        self.capacity = problem.max_velocity[:, None] * area(problem.diameter)
        self.low_nodes = np.flatnonzero(np.isfinite(problem.low_head))
        self.high_nodes = np.flatnonzero(np.isfinite(problem.high_head))
        self.capped_pipes = np.flatnonzero(np.isfinite(problem.max_velocity))
        pipes, shape = problem.network.pipes, problem.cost.shape
        length, minor = (
            np.broadcast_to(values[:, None], shape) for values in (pipes.length, pipes.minor_loss)
        )
        self.loss = PipeLoss(problem.network.friction, length, problem.diameter, problem.roughness, minor)

    def trial(self, design: np.ndarray, near: State | None = None) -> Trial:
        chosen, problem = (self.pipes, design), self.problem
        cost = float(problem.cost[chosen].sum())
        try:
            if near:
                state = self.solver.settle(self.loss[chosen], near.copy())
            else:
                state = self.solver.solve(problem.diameter[chosen], problem.roughness[chosen])
        except SolveError as error:
            return Trial(design, cost, np.inf, failure=str(error))
        starved = np.count_nonzero(problem.network.nodes.demand[~state.supplied])
        violation = UNSUPPLIED_METRES * starved - float(np.minimum(self.slack(design, state), 0).sum())
        return Trial(design, cost, violation, state)

    def slack(self, design: np.ndarray, state: State) -> np.ndarray:
        """Room left, in metres: under the least heads, then the greatest heads, then the velocities."""
        problem, capped = self.problem, self.capped_pipes
        above = np.where(state.supplied, state.head - problem.low_head, UNSUPPLIED_METRES)
        below = np.where(state.supplied, problem.high_head - state.head, UNSUPPLIED_METRES)
        used = (
            np.abs(state.flow[capped])
            * (state.status[capped] > CLOSED)
            / self.capacity[capped, design[capped]]
        )
        return np.concatenate(
            [above[self.low_nodes], below[self.high_nodes], METRES_PER_CAPACITY * (1 - used)]
        )
