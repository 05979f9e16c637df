"""What resizing single pipes would do to every limit, from one factorisation of the Newton matrix.

The rest of the network is taken as linear, and the resized pipe's own loss stays nonlinear.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..hydraulics.solver import Tangent
from .problem import METRES_PER_CAPACITY, Evaluator, Trial


@dataclass(frozen=True)
class Moves:
    """A move gives `pipe` the product `column`. `effect` has a row for each move: its change in `slack`."""

    pipe: np.ndarray
    column: np.ndarray
    cost: np.ndarray
    effect: np.ndarray
    slack: np.ndarray

    def applied(self, design: np.ndarray, chosen: np.ndarray | list[int]) -> np.ndarray:
        design = design.copy()
        design[self.pipe[chosen]] = self.column[chosen]
        return design


def tangent_at(evaluator: Evaluator, trial: Trial) -> Tangent:
    assert trial.state is not None
    return evaluator.solver.tangent(evaluator.loss[evaluator.pipes, trial.design], trial.state)


def find_moves(evaluator: Evaluator, trial: Trial, pipes: np.ndarray, steps: tuple[int, ...]) -> Moves:
    """The moves that take one of `pipes` so many `steps` along the catalogue."""
    assert trial.state is not None
    problem, solver, design, state = evaluator.problem, evaluator.solver, trial.design, trial.state
    column = design[pipes, None] + np.array(steps)
    allowed = (column >= 0) & (column < problem.cost.shape[1])
    allowed &= np.isfinite(problem.cost[pipes[:, None], column * allowed])
    usable = allowed.any(axis=1)
    pipes, column, allowed = pipes[usable], column[usable], allowed[usable]
    place = np.nonzero(allowed)[0]
    pipe, column, own = pipes[place], column[allowed], np.arange(len(pipes))
    slack = evaluator.slack(design, state)
    if not len(pipe):
        return Moves(pipe, column, np.zeros(0), np.zeros((0, len(slack))), slack)

    # The heads' response to one more metre of loss in each pipe, and the flow that the pipe sheds by it.
    tangent = tangent_at(evaluator, trial)
    conductance, start, end = tangent.conductance[pipes], solver.start[pipes], solver.end[pipes]
    inflow = np.zeros((len(state.head), len(pipes)))
    inflow[start, own], inflow[end, own] = conductance, -conductance
    rise = np.ascontiguousarray(tangent.solve(inflow).T)
    across = np.clip(rise[own, start] - rise[own, end], 0, 1)
    shed, across = (conductance * (1 - across))[place], across[place]

    # The extra loss e at which the new pipe's loss meets the drop that the network then offers.
    flow, new_loss = state.flow[pipe], evaluator.loss[pipe, column]
    drop, extra = evaluator.loss[pipe, design[pipe]](flow)[0], np.zeros(len(pipe))
    for _ in range(4):
        loss, gradient = new_loss(flow - shed * extra)
        extra += (loss - drop - across * extra) / (gradient * shed + across + 1e-12)

    heads = rise[place] * extra[:, None]
    effects = [heads[:, evaluator.low_nodes], -heads[:, evaluator.high_nodes]]
    if len(capped := evaluator.capped_pipes):
        moves, rows = np.arange(len(pipe)), capped.searchsorted(pipe)
        capacity, before = evaluator.capacity[capped, design[capped]], state.flow[capped]
        after = before + tangent.conductance[capped] * (
            heads[:, solver.start[capped]] - heads[:, solver.end[capped]]
        )
        after[moves, rows] = flow - shed * extra
        room = np.abs(before) - np.abs(after)
        room[moves, rows] += evaluator.capacity[pipe, column] - capacity[rows]
        effects.append(room * (METRES_PER_CAPACITY / capacity))
    cost = problem.cost[pipe, column] - problem.cost[pipe, design[pipe]]
    return Moves(pipe, column, cost, np.hstack(effects), slack)


def blame(evaluator: Evaluator, trial: Trial) -> np.ndarray:
    """For each pipe, how much of the violation its loss accounts for: one solve with the transpose."""
    assert trial.state is not None
    solver, state, pipes = evaluator.solver, trial.state, evaluator.pipes
    broken = evaluator.slack(trial.design, state) < 0
    low, high, fast = np.split(broken, np.cumsum([len(evaluator.low_nodes), len(evaluator.high_nodes)]))
    weight = np.zeros(len(state.head))
    weight[evaluator.low_nodes[low]] += 1
    weight[evaluator.high_nodes[high]] -= 1
    tangent = tangent_at(evaluator, trial)
    worth = tangent.solve(weight, transposed=True)
    start, end = solver.start[pipes], solver.end[pipes]
    share = np.abs(
        tangent.conductance[pipes] * (worth[start] - worth[end]) * (state.head[start] - state.head[end])
    )
    share[evaluator.capped_pipes[fast]] = np.inf
    return share
