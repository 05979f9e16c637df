"""The sizing problem: what each pipe may be, what that costs, and the load cases to meet."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..hydraulics.cases import Case, load_cases
from ..hydraulics.friction import PipeLoss, area
from ..model.catalog import Catalog
from ..model.network import Network, Split
from ..model.options import Limits
from ..model.table import Layers

EXISTING, UNBUILT = -1, -2
UNBUILT_DIAMETER = 1e-3
"""To the search an unbuilt pipe is a very thin one, so that building it is a move like any other."""
UNRATED = 3000.0
_MATRICES = ("product", "diameter", "roughness", "rating", "cost")


@dataclass(frozen=True)
class Problem:
    """Each matrix has a row for each pipe: its choices, from the least capacity up.

    A design is a column for each pipe. Rows are padded with an infinite cost. `product` is a place
    in the catalogue, EXISTING or UNBUILT. The pipes of a group have their `leader`'s column.
    """

    network: Network
    limits: Limits
    cases: list[Case]
    margin: float
    leader: np.ndarray
    product: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    rating: np.ndarray
    cost: np.ndarray
    allowance: np.ndarray | None = None
    """What is added to each slack, where a limit has been eased."""
    surface: np.ndarray | None = None
    """The user's own heads to start from."""

    @cached_property
    def largest(self) -> np.ndarray:
        return np.isfinite(self.cost).sum(axis=1) - 1

    @cached_property
    def free(self) -> np.ndarray:
        """The leaders that have a choice."""
        return np.flatnonzero((self.largest > 0) & (self.leader == np.arange(len(self.leader))))

    @cached_property
    def group_cost(self) -> np.ndarray:
        return self.over_group(self.cost)

    def over_group(self, values: np.ndarray, combine: np.ufunc = np.add) -> np.ndarray:
        """For each pipe, its group's values combined."""
        followers, combined = np.flatnonzero(self.leader != np.arange(len(self.leader))), values.copy()
        combine.at(combined, self.leader[followers], values[followers])
        return combined[self.leader]

    def keeping(self, kept: np.ndarray, rank: np.ndarray | None = None) -> Problem:
        """With only the choices marked, by rising `rank`."""
        rank = np.arange(kept.shape[1]) if rank is None else rank
        count = kept.sum(axis=1, keepdims=True)
        order, places = (
            np.argsort(np.where(kept, rank, np.inf), axis=1, kind="stable"),
            np.arange(count.max()),
        )
        order = np.take_along_axis(order, np.minimum(places, count - 1), axis=1)
        matrices: dict[str, Any] = {
            name: np.take_along_axis(getattr(self, name), order, axis=1) for name in _MATRICES
        }
        matrices["cost"][places >= count] = np.inf
        return replace(self, **matrices)

    def pruned(self) -> Problem:
        """Without the choices that a no dearer one matches in capacity, bore and class."""
        cost, bore = self.group_cost, self.over_group(self.diameter)
        rating = self.over_group(self.rating) * bool(self.limits.pressure_class)
        beaten = np.isinf(cost)
        for column in range(1, cost.shape[1]):
            lesser, own = np.s_[:, :column], np.s_[:, [column]]
            beaten[lesser] |= (
                (cost[own] <= cost[lesser]) & (bore[own] >= bore[lesser]) & (rating[own] >= rating[lesser])
            )
        if (
            self.limits.telescopic or self.limits.binding_velocity
        ):  # here a narrower pipe can be worth paying for
            beaten = np.isinf(cost)
        if any(np.isfinite(case.high).any() for case in self.cases):  # and here the narrowest, to spend head
            beaten[:, 0] = False
        return self.keeping(~beaten)


def make_problem(network: Network, catalog: Catalog, limits: Limits, margin: float) -> Problem:
    pipes, cases = network.pipes, load_cases(network, limits)
    kept, optional = pipes.sizing == "keep", pipes.sizing == "optional"
    leaders: dict[str, int] = {}
    leader = np.array(
        [leaders.setdefault(g, row) if g and not kept[row] else row for row, g in enumerate(pipes.group)]
    )

    def choices(first: np.ndarray | float, products: np.ndarray) -> np.ndarray:
        """The first column is for leaving the pipe as it is."""
        return np.column_stack([np.ones(len(pipes)) * first, np.ones((len(pipes), 1)) * products])

    # Under pressure-driven demand, small pipes would pass by starving the customers.
    outflow = replace(network.outflow, demand_pressures=None)
    bare = replace(pipes, split=Split.none(len(pipes)))
    problem = Problem(
        replace(network, pipes=bare, outflow=outflow, layers=Layers({}), warnings=[]),
        limits,
        cases,
        margin,
        leader,
        product=choices(np.where(optional, UNBUILT, EXISTING), np.arange(len(catalog.cost))).astype(int),
        diameter=choices(
            np.where(optional, UNBUILT_DIAMETER, np.nan_to_num(pipes.diameter, nan=1.0)), catalog.diameter
        ),
        roughness=choices(
            pipes.roughness,
            np.where(np.isnan(catalog.roughness), pipes.roughness[:, None], catalog.roughness),
        ),
        rating=np.nan_to_num(
            choices(np.where(pipes.settled, pipes.rating, np.nan), catalog.rating), nan=UNRATED
        ),
        cost=choices(0.0, pipes.length[:, None] * catalog.cost),
    )
    wide_enough = catalog.diameter >= (limits.min_diameter or 0) / 1000 - 1e-9
    allowed = choices(pipes.sizing != "new", wide_enough & ~kept[:, None]) > 0
    loss = PipeLoss(network.friction, np.ones(1), problem.diameter, problem.roughness, np.zeros(1))
    capacity = -np.log(loss(area(catalog.diameter).mean(keepdims=True))[0])
    # Of equal pipes the cheaper counts as the larger.
    return problem.keeping(allowed, problem.over_group(capacity - 1e-9 * np.log1p(problem.cost)))
