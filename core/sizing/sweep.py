"""Searches that solve many whole designs at once."""

from __future__ import annotations

import numpy as np

from ..hydraulics.batch import BatchSolver
from .problem import Evaluator, Trial

MAX_PIPES = 40


def first_feasible(evaluator: Evaluator, designs: np.ndarray, near: Trial) -> Trial | None:
    assert near.state is not None
    problem = evaluator.problem
    batch = BatchSolver(evaluator.solver, problem.diameter, problem.roughness, near.state)
    for first in range(0, len(designs), 5000):
        part = designs[first : first + 5000].astype(int)
        heads, flows = batch.solve(part)
        # The batch is screened loosely, and the full solver has the last word.
        out = (heads < problem.low_head - 0.01) | (heads > problem.high_head + 0.01)
        fast = np.abs(flows) > 1.01 * evaluator.capacity[evaluator.pipes, part]
        for design in part[~out.any(axis=1) & ~fast.any(axis=1)]:
            if not (trial := evaluator.trial(design)).violation:
                return trial
    return None


def sweep(evaluator: Evaluator, trial: Trial, rng: np.random.Generator) -> Trial:
    """Solve thousands of slightly cheaper designs that differ in up to four pipes.

    In a small network one pipe moves the flows too far for the linearised moves to foresee.
    """
    problem, samples = evaluator.problem, 40_000
    pipes = np.sort(rng.choice(problem.free, (samples, 4)), axis=1)
    steps = rng.choice([-3, -2, -1, -1, -1, 0, 1, 1, 2, 3], pipes.shape)
    steps[:, :-1] *= pipes[:, :-1] != pipes[:, 1:]
    columns = np.clip(trial.design[pipes] + steps, 0, problem.largest[pipes])
    saving = (problem.cost[pipes, trial.design[pipes]] - problem.cost[pipes, columns]).sum(axis=1)
    cheaper = np.flatnonzero(saving > 1e-6)
    chosen = cheaper[np.argsort(saving[cheaper], kind="stable")[:5000][::-1]]
    designs = np.tile(trial.design, (len(chosen), 1))
    for place in range(4):
        designs[np.arange(len(chosen)), pipes[chosen, place]] = columns[chosen, place]
    return first_feasible(evaluator, designs, trial) or trial
