"""Proven optima: an integer programme where flows are fixed, and exhaustive search where designs are few."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..model.network import OPEN
from .problem import Evaluator, Trial
from .sweep import first_feasible

MAX_DESIGNS = 300_000
NODE_LIMIT = 20_000


def method_for(evaluator: Evaluator) -> str:
    """The kind of task that proves an optimum here, if one does."""
    problem, solver = evaluator.problem, evaluator.solver
    if not solver.plain:
        return ""
    # With one path from a source to every node, no design changes the flows.
    if (solver.network.pipes.status == OPEN).all() and len(solver.start) == (~solver.is_source).sum():
        return "tree"
    few = len(problem.free) * math.log(problem.cost.shape[1]) <= math.log(MAX_DESIGNS)
    return "enumerate" if few and len(problem.cost) <= 200 else ""


def solve_tree(evaluator: Evaluator, any_trial: Trial, nodes: int = NODE_LIMIT) -> tuple[Trial | None, bool]:
    """The best design found, and whether it is proven best; or that there is none."""
    assert any_trial.state is not None
    problem, solver, flow = evaluator.problem, evaluator.solver, any_trial.state.flow
    loss = evaluator.loss(flow[:, None])[0]
    pipe, column = np.nonzero(np.isfinite(problem.cost) & (evaluator.capacity >= np.abs(flow)[:, None]))
    if len(np.unique(pipe)) < len(flow):
        return None, True
    choices, count, level = np.arange(len(pipe)), len(flow), problem.network.nodes.level
    drop = sparse.csr_matrix(
        (
            np.repeat([-1.0, 1.0], count),
            (np.tile(np.arange(count), 2), np.concatenate([solver.start, solver.end])),
        ),
        shape=(count, len(level)),
    )
    one_each = sparse.csr_matrix((np.ones(len(pipe)), (pipe, choices)))
    losses = sparse.csr_matrix((loss[pipe, column], (pipe, choices)))
    totals = np.repeat([1.0, 0.0], count)
    # A hundredth of a millimetre absorbs the solver's tolerance.
    low = np.where(
        solver.is_source, level, problem.low_head + 1e-5 * (any_trial.state.head > problem.low_head + 1e-5)
    )
    high = np.where(solver.is_source, level, problem.high_head)
    if (low > high).any():
        return None, True
    cost = problem.cost[pipe, column]
    solved = milp(
        np.concatenate([cost / max(cost.mean(), 1e-12) * 1000, np.zeros(len(level))]),
        integrality=np.concatenate([np.ones(len(pipe)), np.zeros(len(level))]),
        bounds=Bounds(np.concatenate([np.zeros(len(pipe)), low]), np.concatenate([np.ones(len(pipe)), high])),
        constraints=LinearConstraint(sparse.bmat([[one_each, None], [losses, drop]]), totals, totals),
        options={"mip_rel_gap": 0, "node_limit": nodes},
    )
    if solved.x is None:
        return None, solved.status == 2
    trial = evaluator.trial(column[solved.x[: len(pipe)] > 0.5])
    return trial, solved.status == 0 and not trial.violation


def enumerate_designs(evaluator: Evaluator, any_trial: Trial) -> tuple[Trial | None, bool]:
    """Try every design, the cheapest first."""
    problem, pipes = evaluator.problem, evaluator.pipes
    free, columns = problem.free, problem.cost.shape[1]
    designs = np.zeros((columns ** len(free), len(pipes)), np.int16)
    designs[:, free] = np.indices([columns] * len(free), np.int16).reshape(len(free), len(designs)).T
    designs = designs[np.argsort(problem.cost[free, designs[:, free]].sum(axis=1), kind="stable")]
    return first_feasible(evaluator, designs, any_trial), True
