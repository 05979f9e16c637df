"""Improving a design by several moves at once: integer programmes on the linearised moves, and kicks."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from .greedy import WINDOW, descend, repair
from .moves import Moves, find_moves
from .problem import Evaluator, Trial

BINARIES, ROWS, NODE_LIMIT = 90, 120, 200
KICK_TOLERANCE = 1e-3


def settle(evaluator: Evaluator, trial: Trial, barred: np.ndarray | None = None) -> Trial:
    return descend(evaluator, repair(evaluator, trial, barred))


def kick(evaluator: Evaluator, trial: Trial, rng: np.random.Generator, count: int) -> Trial:
    """Force a few pipes to another size, repair or descend around them, and walk on if little is lost."""
    problem, best = evaluator.problem, trial
    free, largest = problem.free, problem.largest
    for _ in range(count):
        step = -1 if rng.random() < 0.7 else 1
        able = free[trial.design[free] != (0 if step < 0 else largest[free])]
        pipes = rng.permutation(able)[: rng.integers(1, 4)]
        design = trial.design.copy()
        design[pipes] = np.clip(design[pipes] + step * rng.geometric(0.7, len(pipes)), 0, largest[pipes])
        attempt = repair(evaluator, evaluator.trial(design, trial.state), pipes, rounds=12)
        attempt = descend(evaluator, descend(evaluator, attempt, pipes) if step > 0 else attempt)
        if attempt.rank < (best.rank[0], best.cost * (1 + KICK_TOLERANCE)):
            trial, best = attempt, min(best, attempt, key=lambda t: t.rank)
    return best


def neighbourhood(evaluator: Evaluator, trial: Trial, rng: np.random.Generator) -> Trial:
    """The best set of moves among those that the linear relaxation finds nearly worth making."""
    moves = find_moves(evaluator, trial, _window(evaluator, rng), (-1, 1))
    if not len(moves.pipe):
        return trial
    price = moves.cost / max(np.abs(moves.cost).mean(), 1e-12)
    # Rows are ranked by how few moves could break them.
    urgency = moves.slack / (np.sqrt((np.minimum(moves.effect, 0) ** 2).sum(axis=0)) + 1e-12)
    rows = np.argsort(urgency, kind="stable")[:ROWS]
    relaxed = linprog(price, -moves.effect[:, rows].T, moves.slack[rows], bounds=(0, 1), method="highs-ds")
    if relaxed.status != 0:
        return trial
    reduced = relaxed.lower.marginals + relaxed.upper.marginals
    doubt = reduced / (np.abs(price) + 1e-9) ** rng.random() + 0.02
    picked = np.argsort(doubt * rng.lognormal(0, 0.7, len(price)), kind="stable")[:BINARIES]
    binding = rows[relaxed.ineqlin.marginals < 0]
    return _improve(
        evaluator, trial, moves, picked, price[picked], np.union1d(binding, rows[: ROWS // 6]), rng
    )


def _window(evaluator: Evaluator, rng: np.random.Generator) -> np.ndarray:
    """All free pipes, or in a large network those nearest to a random one."""
    free, solver = evaluator.problem.free, evaluator.solver
    if len(free) <= WINDOW:
        return free
    count = len(solver.is_source)
    graph = sparse.csr_matrix((np.ones(len(solver.start)), (solver.start, solver.end)), (count, count))
    steps = sparse.csgraph.dijkstra(graph, directed=False, indices=solver.start[rng.choice(free)])
    return np.sort(free[np.argsort(steps[solver.start[free]], kind="stable")[:WINDOW]])


def _improve(
    evaluator: Evaluator,
    trial: Trial,
    moves: Moves,
    picked: np.ndarray,
    price: np.ndarray,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> Trial:
    effect, slack, best = moves.effect[picked], moves.slack, trial
    pipe = moves.pipe[picked]
    twice = np.flatnonzero(np.bincount(pipe) > 1)
    limits = [
        LinearConstraint(np.vstack([pipe == twice[:, None], np.ones(len(pipe))]), 0,
                         [*np.ones(len(twice)), rng.choice([6, 12, 30])]),
    ]  # fmt: skip
    for _ in range(4):
        solved = milp(
            price,
            integrality=np.ones(len(price)),
            bounds=Bounds(0, 1),
            constraints=[*limits, LinearConstraint(_sparse(effect[:, rows].T), -slack[rows], np.inf)],
            options={"node_limit": NODE_LIMIT, "mip_rel_gap": 0.02},
        )
        if solved.x is None or (not trial.violation and solved.fun > -1e-9):
            break
        chosen = solved.x > 0.5
        attempt = evaluator.trial(moves.applied(trial.design, picked[chosen]), trial.state)
        best = min(best, settle(evaluator, attempt), key=lambda t: t.rank)
        if not attempt.violation or attempt.state is None or best is not trial:
            break
        # Add the broken rows, and correct them by what the linear model got wrong.
        true = evaluator.slack(attempt.design, attempt.state)
        broken = np.argsort(true, kind="stable")[: min(np.count_nonzero(true < 0), 15)]
        slack = slack.copy()
        slack[broken] = np.minimum(slack, true - effect[chosen].sum(axis=0) - 1e-4)[broken]
        rows = np.union1d(rows, broken)
    return best


def _sparse(matrix: np.ndarray) -> sparse.csr_matrix:
    return sparse.csr_matrix(np.where(np.abs(matrix) > 1e-5, matrix, 0))
