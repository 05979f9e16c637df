"""The `auto` method: which task to run next, and when to stop.

Task n is chosen knowing the outcomes of all tasks before n - LAG and no others, so the search takes
the same course whatever the speed and number of the workers.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..model.errors import SolveError
from ..model.options import SizeOptions
from ..model.progress import Progress
from . import exact
from .basins import Basin, Basins
from .greedy import slope_designs
from .pool import Pool
from .problem import Evaluator, Problem, Trial
from .tasks import Task

LAG = 4
CYCLE = ("explore", "tabu", "explore", "tabu", "explore", "kick")
PATIENCE, PATIENCE_WITH_LIMIT = 100, 2000
"""Tasks without a worthwhile gain before the search ends."""
WORTHWHILE = 2e-4


@dataclass(frozen=True)
class Found:
    """`ending` is proven, converged, time limit or stopped. Proven with a violation: no design exists."""

    trial: Trial
    ending: str


class _Interrupted(Exception):
    pass


def search(problem: Problem, options: SizeOptions, progress: Progress, began: float) -> Found:
    return _Search(problem, options, progress, began).run()


class _Search:
    def __init__(self, problem: Problem, options: SizeOptions, progress: Progress, began: float) -> None:
        self.options, self.progress, self.began = options, progress, began
        self.evaluator, self.columns = Evaluator(problem), np.arange(len(problem.products))
        self.exact = exact.method_for(self.evaluator)
        if not self.exact:
            problem, self.columns = problem.pruned()
            self.evaluator = Evaluator(problem)
        largest = self.evaluator.trial(problem.largest)
        if largest.state is None:
            raise SolveError(largest.failure)
        if largest.violation:  # a limit that is met exactly needs no margin
            self.evaluator = Evaluator(problem.eased_to(largest, at_most=1))
        self.best = self.largest = self.evaluator.trial(problem.largest)
        self.rng = np.random.default_rng(options.seed)
        self.basins = Basins(self.evaluator.solver, largest.state, self.rng)
        self.fraction = 0.0

    def run(self) -> Found:
        try:
            with Pool(self.evaluator.problem, self._tick) as pool:
                ending = self._improve(pool)
        except _Interrupted as interruption:
            ending = str(interruption)
        return Found(replace(self.best, design=self.columns[self.best.design]), ending)

    def _tick(self) -> None:
        limit, spent = self.options.time_limit, time.perf_counter() - self.began
        shown = spent / limit if limit else self.fraction
        self.progress.update(min(shown, 1.0), None if self.best.violation else self.best.cost)
        if self.progress.stopped():
            raise _Interrupted("stopped")
        if limit and spent >= limit:
            raise _Interrupted("time limit")

    def _improve(self, pool: Pool) -> str:
        for trial in slope_designs(self.evaluator, self.largest):
            if trial.rank < self.best.rank:
                self._offer(trial.design)
            self._tick()
        proven = not len(self.evaluator.problem.free) or self._out_of_reach()
        if self.exact and not proven:
            proof = pool.submit(Task(self.exact, self.largest.design))
            self._offer(pool.outcome(pool.submit(Task("explore", self.best.design))).design)
            outcome = pool.outcome(proof)
            self._offer(outcome.design)
            proven = outcome.proven
        if not proven:
            self._iterate(pool)
        if self.best.violation:
            with contextlib.suppress(_Interrupted):
                self._cheapen_nearest()
        return "proven" if proven else "converged"

    def _out_of_reach(self) -> bool:
        """Without pumps or inflows, no head can pass the highest source."""
        problem = self.evaluator.problem
        nodes = problem.network.nodes
        passive = not len(problem.network.pumps) and (nodes.demand >= 0).all() and not nodes.emitter.any()
        return bool(passive and (problem.low_head[nodes.demand > 0] > np.nanmax(nodes.level) + 0.01).any())

    def _cheapen_nearest(self) -> None:
        """Where the limits cannot be met, spend no more than coming this near to them takes."""
        with Pool(self.evaluator.problem.eased_to(self.best), self._tick, workers=1) as pool:
            design = pool.outcome(pool.submit(Task("descend", self.best.design))).design
        if design is not None and (trial := self.evaluator.trial(design)).state:
            self.best = trial

    def _offer(self, design: np.ndarray | None) -> Trial | None:
        """Solve a worker's design from cold, as the verdict will."""
        if design is None or (trial := self.evaluator.trial(design)).state is None:
            return None
        self.best = min(self.best, trial, key=lambda kept: kept.rank)
        return trial

    def _iterate(self, pool: Pool) -> None:
        patience = PATIENCE_WITH_LIMIT if self.options.time_limit else PATIENCE
        pending: deque[tuple[int, Basin | None]] = deque()
        mark, marked_at = self.best, 0
        for count, (task, basin) in enumerate(self._tasks()):
            pending.append((pool.submit(task), basin))
            if len(pending) < LAG:
                continue
            ticket, basin = pending.popleft()
            outcome = pool.outcome(ticket)
            trial = self._offer(outcome.design)
            if outcome.flow is not None:
                self.basins.add(Basin(outcome.relaxed_cost, outcome.flow, trial))
            elif trial and basin and basin.trial and trial.rank < basin.trial.rank:
                basin.trial, basin.tries = trial, 0
            nearer = self.best.violation < mark.violation * 0.99
            if nearer or self.best.cost < mark.cost * (1 - WORTHWHILE):
                mark, marked_at = self.best, count
            self.fraction = max(self.fraction, (count / (marked_at + patience)) ** 2)
            if count - marked_at >= (PATIENCE if self.best.violation else patience):
                return

    def _tasks(self) -> Iterator[tuple[Task, Basin | None]]:
        yield Task("descend", self.best.design), None
        for _ in range(LAG - 2):
            yield Task("explore", self.best.design, int(self.rng.integers(2**31))), None
        for kind in itertools.cycle(CYCLE):
            seed = int(self.rng.integers(2**31))
            if kind == "explore" and (chords := self.basins.new_tree()) is not None:
                to_beat = math.inf if self.best.violation else self.best.cost
                chords = np.intersect1d(chords, self.evaluator.problem.free)
                yield Task(kind, self.largest.design, seed, to_beat, chords), None
                continue
            # The best design may belong to no basin, or to one that has been dropped.
            basin = self.basins.to_polish(self.best) if self.rng.random() < 0.8 else None
            start = basin.trial if basin and basin.trial else self.best
            yield Task("tabu" if kind == "explore" else kind, start.design, seed), basin
