"""Greedy steps: a first design by hydraulic slope, repair until feasible, and descent while it stays so."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .moves import Moves, blame, find_moves
from .problem import Evaluator, Trial

WINDOW = 480
"""The most pipes whose moves are held at once; this bounds the dense matrices."""
KICK_TOLERANCE = 1e-3


def slope_designs(evaluator: Evaluator, largest: Trial) -> Iterator[Trial]:
    """Give each pipe the cheapest product that keeps within one loss per metre, and bisect on that."""
    problem, near = evaluator.problem, largest
    assert near.state is not None
    length, state = problem.network.pipes.length[:, None], near.state
    low, high = np.log(1e-5), np.log(0.5)
    for _ in range(8):
        middle = (low + high) / 2
        for _ in range(3):
            flow = np.abs(state.flow[evaluator.pipes, None])
            fits = (evaluator.loss(flow)[0] <= np.exp(middle) * length) & (flow <= 0.95 * evaluator.capacity)
            cost = np.where(fits, problem.cost, np.inf)
            design = np.where(np.isfinite(cost).any(axis=1), cost.argmin(axis=1), largest.design)
            yield (near := evaluator.trial(design, state))
            state = near.state or state
            if not near.violation:
                break
        starved = near.state is None or (state.head < problem.low_head)[state.supplied].any()
        low, high = (low, middle) if starved else (middle, high)


def _confirmed(evaluator: Evaluator, trial: Trial, moves: Moves, chosen: list[int]) -> Trial | None:
    """The longest of the halved prefixes of `chosen` that is feasible, or nearer to it, by the true solver."""
    while chosen:
        attempt = evaluator.trial(moves.applied(trial.design, chosen), trial.state)
        if not attempt.violation or attempt.violation < trial.violation - 1e-9:
            return attempt
        chosen = chosen[: len(chosen) // 2]
    return None


def repair(evaluator: Evaluator, trial: Trial, barred: np.ndarray | None = None, rounds: int = 60) -> Trial:
    """Resize by violation removed for each unit of cost, until none is left or nothing helps."""
    free = evaluator.problem.free if barred is None else np.setdiff1d(evaluator.problem.free, barred)
    steps: tuple[int, ...] = (1,)
    for _ in range(rounds):
        if not trial.violation or trial.state is None:
            break
        width = WINDOW // 4 if steps == (1,) else WINDOW
        pipes = free if len(free) <= width else free[np.argsort(-blame(evaluator, trial)[free])[:width]]
        moves = find_moves(evaluator, trial, pipes, steps)
        better = _confirmed(evaluator, trial, moves, chosen := _repairing(moves))
        if better:
            trial = better
        elif steps == (1,):  # in a loop, or under a maximum pressure, a smaller pipe can help too
            steps = (-2, -1, 1, 2, 3)
        elif chosen:
            free = free[free != moves.pipe[chosen[0]]]
        else:
            break
    return trial


def _repairing(moves: Moves) -> list[int]:
    rows = np.flatnonzero(moves.slack + 3 * moves.effect.min(axis=0, initial=0) < 0)
    slack, effect = moves.slack[rows], moves.effect[:, rows]
    chosen: list[int] = []
    price = np.maximum(moves.cost, 1e-3 * np.abs(moves.cost).max(initial=0) + 1e-12)
    while len(price) and (missing := np.minimum(slack, 0).sum()) < 0 and len(chosen) < 40:
        gain = (np.minimum(slack + effect, 0).sum(axis=1) - missing - 1e-7) / price
        if gain[best := int(gain.argmax())] <= 0:
            break
        chosen.append(best)
        slack = slack + effect[best]
        price[moves.pipe == moves.pipe[best]] = np.inf
    return chosen


def descend(evaluator: Evaluator, trial: Trial, barred: np.ndarray | None = None) -> Trial:
    """Shrink pipes of a feasible design, those first that save most for the room they take."""
    free = evaluator.problem.free if barred is None else np.setdiff1d(evaluator.problem.free, barred)
    while not trial.violation and len(free := free[trial.design[free] > 0]):
        promising = []
        for pipes in np.array_split(free, -(-len(free) // WINDOW)):
            moves = find_moves(evaluator, trial, pipes, (-1,))
            chosen, possible = _saving(moves)
            better = _confirmed(evaluator, trial, moves, chosen)
            promising.append(moves.pipe[possible if better else possible[1:]])
            trial = better or trial
        free = np.sort(np.concatenate(promising))
    return trial


def _saving(moves: Moves) -> tuple[list[int], np.ndarray]:
    """Moves that fit together, and all those that fit alone, best first."""
    taken = (-moves.effect / (moves.slack + 1e-9)).max(axis=1, initial=0)
    possible = np.flatnonzero((taken <= 1) & (moves.cost < 0))
    possible = possible[np.argsort(moves.cost[possible] / (taken[possible] + 0.05), kind="stable")]
    slack, chosen = moves.slack, []
    for move in possible.tolist():
        if (after := slack + moves.effect[move]).min(initial=0) >= 0:
            slack = after
            chosen.append(move)
    return chosen, possible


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
