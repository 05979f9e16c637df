"""The units of work of the `auto` method. An outcome depends on its task alone, never on the clock."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from . import exact, sweep
from .greedy import descend, kick, settle
from .problem import Evaluator, Problem
from .relaxation import relax
from .tabu import tabu_search


@dataclass(frozen=True)
class Task:
    kind: str
    design: np.ndarray
    seed: int = 0
    to_beat: float = math.inf
    """The cost above which a relaxation is not worth finishing."""
    chords: np.ndarray | None = None


@dataclass(frozen=True)
class Outcome:
    design: np.ndarray | None = None
    proven: bool = False
    relaxed_cost: float = math.inf
    flow: np.ndarray | None = None


class Workshop:
    def __init__(self, problem: Problem) -> None:
        self._evaluator = Evaluator(problem)

    def run(self, task: Task) -> Outcome:
        evaluator, rng = self._evaluator, np.random.default_rng(task.seed)
        if task.kind == "explore":
            return self._explore(task, rng)
        trial = evaluator.trial(task.design)
        if trial.state is None:
            return Outcome()
        if task.kind in ("tree", "enumerate"):
            found, proven = (exact.solve_tree if task.kind == "tree" else exact.enumerate_designs)(
                evaluator, trial
            )
            return Outcome(found.design if found else None, proven)
        if task.kind == "descend":
            return Outcome(descend(evaluator, trial).design)
        trial = settle(evaluator, trial)
        if evaluator.solver.plain and len(trial.design) <= sweep.MAX_PIPES and not trial.violation:
            trial = sweep.sweep(evaluator, trial, rng)
        if task.kind == "kick":
            return Outcome(kick(evaluator, trial, rng, max(3, 1000 // (len(trial.design) + 100))).design)
        return Outcome(tabu_search(evaluator, trial, rng).design if trial.state else None)

    def _explore(self, task: Task, rng: np.random.Generator) -> Outcome:
        relaxed = relax(self._evaluator, task.design, task.chords, task.to_beat, rng.uniform(0.4, 1.2))
        if relaxed is None:
            return Outcome()
        design = None
        if relaxed.cost < task.to_beat:
            rounded = np.floor(relaxed.position + rng.uniform(0.4, 0.7)).astype(int)
            design = settle(self._evaluator, self._evaluator.trial(rounded, relaxed.state)).design
        return Outcome(design, False, relaxed.cost, relaxed.state.flow)
