"""The `auto` method: which task to run next, and when to stop.

Task n is chosen knowing the outcomes of all tasks before n - LAG and no others, so the search takes
the same course whatever the speed and number of the workers.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..model.errors import SolveError
from ..model.graph import spanning_forest
from ..model.network import CLOSED
from ..model.options import SizeOptions
from ..model.progress import Progress
from . import exact
from .greedy import slope_designs
from .pool import Pool
from .problem import Evaluator, Problem, Trial
from .tasks import Outcome, Task

LAG = 4
PATIENCE = 80
"""Tasks without a worthwhile gain before the search ends; it waits far longer under a time limit."""
WORTHWHILE = 2e-4
KEPT_DESIGNS = 6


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
        self.rng = np.random.default_rng(options.seed)
        self.evaluator, self.columns = Evaluator(problem), np.arange(len(problem.products))
        self.exact = (
            "tree" if exact.is_tree(self.evaluator) else "enumerate" if exact.is_small(self.evaluator) else ""
        )
        if not self.exact:
            problem, self.columns = problem.pruned()
            self.evaluator = Evaluator(problem)
        self.largest = self.evaluator.trial(problem.largest)
        if self.largest.state is None:  # solve again, for the reason
            self.evaluator.solver.solve(
                *(m[self.evaluator.pipes, problem.largest] for m in (problem.diameter, problem.roughness))
            )
            raise SolveError("The network cannot be solved with the largest pipes.")
        if self.largest.violation:  # a limit that is met exactly needs no margin
            self.evaluator = Evaluator(problem.eased_to(self.largest, at_most=1))
            self.largest = self.evaluator.trial(problem.largest)
        self.designs = [self.largest]
        self.basins: list[tuple[float, np.ndarray]] = []
        self.trees: set[bytes] = set()
        self.fraction = 0.0

    @property
    def best(self) -> Trial:
        return self.designs[0]

    def run(self) -> Found:
        try:
            with Pool(self.evaluator.problem, self._tick) as pool:
                ending = self._improve(pool)
        except _Interrupted as interruption:
            ending = str(interruption)
        return Found(replace(self.best, design=self.columns[self.best.design]), ending)

    def _tick(self) -> None:
        limit, spent = self.options.time_limit, time.perf_counter() - self.began
        shown = max(self.fraction, spent / limit if limit else 0.0)
        self.progress.update(min(shown, 1.0), None if self.best.violation else self.best.cost)
        if self.progress.stopped():
            raise _Interrupted("stopped")
        if limit and spent >= limit:
            raise _Interrupted("time limit")

    def _improve(self, pool: Pool) -> str:
        for trial in slope_designs(self.evaluator, self.largest):
            self._offer(trial.design)
            self._tick()
        proven = not len(self.evaluator.problem.free) or self._out_of_reach()
        if self.exact and not proven:
            pool.submit(Task(self.exact, self.largest.design))
            pool.submit(Task("descend", self.best.design))
            self._offer(pool.outcome(1).design)
            outcome = pool.outcome(0)
            self._offer(outcome.design)
            proven = outcome.proven
        if not proven:
            self._iterate(pool)
        if self.best.violation and self.best.state:
            self._cheapen_nearest()
        return "proven" if proven else "converged"

    def _out_of_reach(self) -> bool:
        """Without pumps or inflows, no head can pass the highest source."""
        problem = self.evaluator.problem
        network = problem.network
        passive = (
            not len(network.pumps) and (network.nodes.demand >= 0).all() and not network.nodes.emitter.any()
        )
        too_high = (problem.low_head > np.nanmax(network.nodes.level)) & (network.nodes.demand > 0)
        return bool(
            passive and self.best.violation and (too_high & (problem.low_head > self.best.state.head)).any()
        )  # type: ignore[union-attr]

    def _cheapen_nearest(self) -> None:
        """Where the limits cannot be met, spend no more than coming this near to them takes."""
        with Pool(self.evaluator.problem.eased_to(self.best), self._tick, workers=1) as pool:
            design = pool.outcome(pool.submit(Task("descend", self.best.design))).design
        if design is not None and (trial := self.evaluator.trial(design)).state:
            self.designs = [trial]

    def _offer(self, design: np.ndarray | None, parent: Trial | None = None) -> None:
        """Keep the few best designs; an improved one takes its parent's place, which keeps them varied."""
        if design is None or any(np.array_equal(design, kept.design) for kept in self.designs):
            return
        trial = self.evaluator.trial(design)
        if parent is None or trial.rank < parent.rank:
            others = [kept for kept in self.designs if kept is not parent]
            self.designs = sorted([*others, trial], key=lambda kept: kept.rank)[:KEPT_DESIGNS]

    def _iterate(self, pool: Pool) -> None:
        patience = PATIENCE * (12 if self.options.time_limit else 1)
        pending: deque[tuple[int, Trial | None]] = deque()
        mark, marked_at = self.best, 0
        self.designs = [self.best]
        for count, (task, parent) in enumerate(self._tasks()):
            pending.append((pool.submit(task), parent))
            if len(pending) < LAG:
                continue
            ticket, parent = pending.popleft()
            self._absorb(pool.outcome(ticket), parent)
            if self.best.violation < mark.violation * 0.99 or self.best.cost < mark.cost * (1 - WORTHWHILE):
                mark, marked_at = self.best, count
            if not self.options.time_limit:
                self.fraction = max(
                    self.fraction, count / (marked_at + 2 * patience) + (count - marked_at) / (8 * patience)
                )
            if count - marked_at >= patience:
                return

    def _absorb(self, outcome: Outcome, parent: Trial | None) -> None:
        self._offer(outcome.design, parent)
        if outcome.flow is not None and all(
            abs(outcome.relaxed_cost - cost) > 1e-5 * cost for cost, _ in self.basins
        ):
            self.basins = sorted([*self.basins, (outcome.relaxed_cost, outcome.flow)], key=lambda b: b[0])[
                :12
            ]

    def _tasks(self) -> Iterator[tuple[Task, Trial | None]]:
        yield Task("descend", self.best.design), None
        for _ in range(LAG - 1):
            yield Task("explore", self.best.design, int(self.rng.integers(2**31))), None
        while True:
            for kind in CYCLE:
                seed = int(self.rng.integers(2**31))
                if kind == "explore" and (chords := self._new_tree()) is not None:
                    to_beat = math.inf if self.best.violation else self.best.cost
                    yield Task(kind, self.largest.design, seed, to_beat, chords), None
                else:
                    parent = self.designs[self._favouring_first(len(self.designs))]
                    yield Task("kick" if kind == "explore" else kind, parent.design, seed), parent

    def _favouring_first(self, count: int) -> int:
        return min(int(self.rng.geometric(0.5)), count) - 1

    def _new_tree(self) -> np.ndarray | None:
        """The pipes left out by an untried spanning tree, near to one of the best so far."""
        solver, problem, state = self.evaluator.solver, self.evaluator.problem, self.largest.state
        assert state is not None
        for attempt in range(20):
            flow = self.basins[self._favouring_first(len(self.basins))][1] if self.basins else state.flow
            priority = np.where(state.status > CLOSED, np.abs(flow), -1.0)
            forest = spanning_forest(solver.is_source, solver.start, solver.end, priority)
            for _ in range(
                int(self.rng.geometric(0.6)) + attempt // 4 if self.trees and len(forest.chords) else 0
            ):
                chord = self.rng.choice(forest.chords)
                loop = [
                    forest.feeder[n]
                    for side in forest.paths(solver.start[chord], solver.end[chord])
                    for n in side
                ]
                if loop and priority[chord] >= 0:
                    loop.sort(key=lambda link: priority[link])
                    priority[loop[min(int(self.rng.geometric(0.35)), len(loop)) - 1]] = -0.5
                    priority[chord] = priority.max()
                    forest = spanning_forest(solver.is_source, solver.start, solver.end, priority)
            if (key := forest.chords.tobytes()) not in self.trees:
                self.trees.add(key)
                return np.intersect1d(forest.chords, problem.free)
        return None


CYCLE = ("explore", "explore", "neighbourhood", "explore", "kick")
