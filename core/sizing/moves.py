"""What resizing single pipes would do to the limits, from one factorisation for each load case.

The rest of the network is taken as linear, and the resized pipe's own loss stays nonlinear.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..hydraulics.solver import State
from .evaluator import Evaluator, Trial
from .loads import METRES_PER_CAPACITY, METRES_PER_DIAMETER, Load

PEAK_ROWS, CASE_ROWS = 2500, 24
"""The tightest slacks that are followed at the peak, and in each other case; more if more are broken."""


@dataclass(frozen=True)
class Moves:
    """A move gives a leader `pipe` the choice `column`. Its row of `effect` is its change in the slacks `rows`."""

    pipe: np.ndarray
    column: np.ndarray
    cost: np.ndarray
    effect: np.ndarray
    rows: np.ndarray
    slack: np.ndarray

    def applied(self, design: np.ndarray, chosen: np.ndarray | list[int]) -> np.ndarray:
        design = design.copy()
        design[self.pipe[chosen]] = self.column[chosen]
        return design


def find_moves(evaluator: Evaluator, trial: Trial, leaders: np.ndarray, steps: tuple[int, ...]) -> Moves:
    """The moves that take one of `leaders` so many `steps` along its choices. A group's is the sum of its pipes'."""
    problem, design = evaluator.problem, trial.design
    members = np.flatnonzero(np.isin(problem.leader, leaders))
    column = design[members, None] + np.array(steps)
    allowed = (column >= 0) & (column <= problem.largest[members, None])
    pipe, column = members[np.nonzero(allowed)[0]], column[allowed]
    rows, effects = [], []
    for load, state, first in zip(evaluator.loads, trial.states, evaluator.first_rows):
        slack = trial.slack[first : first + load.count]
        most = CASE_ROWS + min(np.count_nonzero(slack < 0), CASE_ROWS) + 600 // len(evaluator.loads)
        own = np.sort(np.argsort(slack, kind="stable")[: PEAK_ROWS if load is evaluator.peak else most])
        rows.append(first + own)
        effects.append(
            _effects(evaluator, load, state, design, pipe, column, own)
            if len(pipe)
            else np.zeros((0, len(own)))
        )
    effect, width = np.hstack(effects), problem.cost.shape[1]
    if (problem.leader[pipe] != pipe).any():
        cells, move = np.unique(problem.leader[pipe] * width + column, return_inverse=True)
        effect = sparse.csr_matrix((np.ones(len(move)), (move, np.arange(len(move))))) @ effect
        pipe, column = np.divmod(cells, width)
    cost = problem.group_cost[pipe, column] - problem.group_cost[pipe, design[pipe]]
    return Moves(pipe, column, cost, effect, np.concatenate(rows), trial.slack[np.concatenate(rows)])


def _effects(
    evaluator: Evaluator,
    load: Load,
    state: State,
    design: np.ndarray,
    pipe: np.ndarray,
    column: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    problem, solver = evaluator.problem, load.solver
    # The heads' response to one more metre of loss in each pipe, and the flow that the pipe sheds by it.
    pipes, place = np.unique(pipe, return_inverse=True)
    tangent, own = solver.tangent(evaluator.loss[evaluator.pipes, design], state), np.arange(len(pipes))
    conductance, start, end = tangent.conductance[pipes], solver.start[pipes], solver.end[pipes]
    inflow = np.zeros((len(state.head), len(pipes)))
    inflow[start, own], inflow[end, own] = conductance, -conductance
    rise = tangent.solve(inflow)
    across = np.clip(rise[start, own] - rise[end, own], 0, 1)
    shed, across = (conductance * (1 - across))[place], across[place]

    # The extra loss e at which the new pipe's loss meets the drop that the network then offers.
    flow, new_loss = state.flow[pipe], evaluator.loss[pipe, column]
    drop, extra = evaluator.loss[pipe, design[pipe]](flow)[0], np.zeros(len(pipe))
    for _ in range(12 if evaluator.optional else 4):
        loss, gradient = new_loss(flow - shed * extra)
        extra += (loss - drop - across * extra) / (gradient * shed + across + 1e-20)
    extra *= state.status[pipe] > 0

    def moved(response: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(response.T)[place] * extra[:, None]

    def change(matrix: np.ndarray) -> np.ndarray:
        return (matrix[pipe, column] - matrix[pipe, design[pipe]])[:, None]

    bounds = len(load.node), len(load.node) + len(load.pipe)
    of_heads, of_flows, of_feeders = np.split(rows, rows.searchsorted(bounds))
    effects = [moved(rise[load.node[of_heads]] * load.sign[of_heads, None])]
    if load.case.rated:
        effects[0] += (pipe[:, None] == load.rated[of_heads]) * change(problem.rating)
    if len(of_flows := of_flows - bounds[0]):
        watched = load.pipe[of_flows]
        before, limit = state.flow[watched], load.table[of_flows, design[watched]]
        after = before + moved(
            tangent.conductance[watched, None] * (rise[solver.start[watched]] - rise[solver.end[watched]])
        )
        move, row = np.nonzero(pipe[:, None] == watched)
        after[move, row] = (flow - shed * extra)[move]
        room = np.abs(before) - np.abs(after)
        room[move, row] += load.table[of_flows[row], column[move]] - limit[row]
        effects.append(room * (METRES_PER_CAPACITY * load.way[of_flows] / np.abs(limit)))
    if load.feeders:
        watched = of_feeders - bounds[1]
        feeder = load.feeders.feeder(state.flow[evaluator.pipes], problem.diameter[evaluator.pipes, design])[
            watched
        ]
        sides = (pipe[:, None] == feeder) * 1.0 - (pipe[:, None] == watched)
        effects.append(sides * METRES_PER_DIAMETER * change(problem.diameter))
    return np.hstack(effects)


def blame(evaluator: Evaluator, trial: Trial) -> np.ndarray:
    """For each pipe, how much of the violation its group accounts for: a solve with each transposed matrix."""
    pipes, share = evaluator.pipes, np.zeros(len(evaluator.pipes))
    for load, state, first in zip(evaluator.loads, trial.states, evaluator.first_rows):
        broken = trial.slack[first : first + load.count] < 0
        heads, flows, growing = np.split(broken, [len(load.node), len(load.node) + len(load.pipe)])
        if heads.any():
            tangent = load.solver.tangent(evaluator.loss[pipes, trial.design], state)
            worth = tangent.solve(np.bincount(load.node, load.sign * heads, len(state.head)), transposed=True)
            start, end = load.solver.start[pipes], load.solver.end[pipes]
            share += np.abs(
                tangent.conductance[pipes]
                * (worth[start] - worth[end])
                * (state.head[start] - state.head[end])
            )
        share[
            np.concatenate([load.pipe[flows], load.rated[heads & (load.rated >= 0)], np.flatnonzero(growing)])
        ] = np.inf
        if load.feeders:
            share[
                load.feeders.feeder(state.flow[pipes], evaluator.problem.diameter[pipes, trial.design])[
                    growing
                ]
            ] = np.inf
    return evaluator.problem.over_group(share)
