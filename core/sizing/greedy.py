"""Greedy steps: a first design by hydraulic slope, repair until feasible, and descent while it stays so."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..hydraulics.solver import State
from .evaluator import Evaluator, Trial
from .moves import Moves, blame, find_moves

WINDOW = 480
"""The most pipes whose moves are held at once; this bounds the dense matrices."""
KICK_TOLERANCE = 1e-3


def slope_designs(evaluator: Evaluator, largest: Trial) -> Iterator[Trial]:
    """Give each pipe the cheapest product that keeps within one loss per metre, and bisect on that."""
    problem, states, pipes = evaluator.problem, largest.states, evaluator.problem.network.pipes
    low, high = np.log(1e-5), np.log(0.5)
    for _ in range(8):
        middle = (low + high) / 2
        for _ in range(3):
            flow = np.max([np.abs(state.flow[evaluator.pipes, None]) for state in states], axis=0)
            gentle = evaluator.loss(flow)[0] <= np.exp(middle) * pipes.length[:, None]
            cost = np.where(
                problem.over_group(gentle & suitable(evaluator, states, 0.95), np.logical_and),
                problem.group_cost,
                np.inf,
            )
            design = np.where(np.isfinite(cost).any(axis=1), cost.argmin(axis=1), largest.design)
            yield (trial := evaluator.trial(design, states))
            states = trial.states or states
            if not trial.violation:
                break
        firsts = zip(evaluator.loads, evaluator.first_rows)
        starved = not trial.states or any(
            (trial.slack[at : at + load.low_count] < 0).any() for load, at in firsts
        )
        low, high = (low, middle) if starved else (middle, high)


def suitable(evaluator: Evaluator, states: list[State], share: float, classes: bool = True) -> np.ndarray:
    """The choices that would bear these pressures, and carry these flows in `share` of their capacity."""
    problem, pipes = evaluator.problem, evaluator.problem.network.pipes
    fits = np.isfinite(problem.cost)
    for load, state in zip(evaluator.loads, states):
        fits &= np.abs(state.flow[evaluator.pipes, None]) <= share * load.capacity
        if classes and load.case.rated:
            pressure = (state.head - problem.network.nodes.elevation) * state.supplied
            fits &= np.maximum(pressure[pipes.start], pressure[pipes.end])[:, None] < problem.rating
    return fits


def _confirmed(evaluator: Evaluator, trial: Trial, moves: Moves, chosen: list[int]) -> Trial | None:
    """The longest of the halved prefixes of `chosen` that is feasible, or nearer to it, by the true solver."""
    while chosen:
        attempt = evaluator.trial(moves.applied(trial.design, chosen), trial.states)
        if not attempt.violation or attempt.violation < trial.violation - 1e-9:
            return attempt
        chosen = chosen[: len(chosen) // 2]
    return None


def repair(evaluator: Evaluator, trial: Trial, barred: np.ndarray | None = None, rounds: int = 60) -> Trial:
    """Resize by violation removed for each unit of cost, until none is left or nothing helps."""
    free = evaluator.problem.free if barred is None else np.setdiff1d(evaluator.problem.free, barred)
    steps: tuple[int, ...] = (1,)
    for _ in range(rounds):
        if not trial.violation or not trial.states:
            break
        width = WINDOW // 4 if steps == (1,) else WINDOW
        pipes = free if len(free) <= width else free[np.argsort(-blame(evaluator, trial)[free])[:width]]
        moves = find_moves(evaluator, trial, pipes, steps)
        better = _confirmed(evaluator, trial, moves, chosen := _repairing(moves))
        if better:
            trial = better
        elif steps == (1,):  # in a loop, or under a maximum pressure, a smaller pipe can help too
            steps = (-2, -1, 1, 2, 3) if not evaluator.peak.case.rated else (-4, -3, -2, -1, 1, 2, 3, 4)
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
        best = int(gain.argmax())
        if gain[best] <= 0:
            break
        chosen.append(best)
        slack = slack + effect[best]
        price[moves.pipe == moves.pipe[best]] = np.inf
    return chosen


def descend(evaluator: Evaluator, trial: Trial, barred: np.ndarray | None = None) -> Trial:
    """Shrink pipes of a feasible design, those first that save most for the room they take."""
    free = evaluator.problem.free if barred is None else np.setdiff1d(evaluator.problem.free, barred)
    # Where classes or prices make the next size down no use, look further.
    uneven = evaluator.peak.case.rated or (np.diff(np.minimum(evaluator.problem.cost, 1e300)) < 0).any()
    steps = (-3, -2, -1) if uneven else (-1,)
    while not trial.violation and len(free := free[trial.design[free] > 0]):
        promising = []
        for pipes in np.array_split(free, -(-len(free) // WINDOW)):
            moves = find_moves(evaluator, trial, pipes, steps)
            chosen, possible = _saving(moves)
            better = _confirmed(evaluator, trial, moves, chosen)
            hopeful = moves.pipe[possible]
            promising.append(hopeful if better or not len(hopeful) else hopeful[hopeful != hopeful[0]])
            trial = better or trial
        free = np.unique(np.concatenate(promising))
    return trial


def _saving(moves: Moves) -> tuple[list[int], np.ndarray]:
    """Moves that fit together, and all those that fit alone, best first."""
    taken = (-moves.effect / (moves.slack + 1e-9)).max(axis=1, initial=0)
    possible = np.flatnonzero((taken <= 1) & (moves.cost < 0))
    possible = possible[np.argsort(moves.cost[possible] / (taken[possible] + 0.05), kind="stable")]
    slack = moves.slack
    chosen: dict[int, int] = {}
    for move, pipe in zip(possible.tolist(), moves.pipe[possible].tolist()):
        if pipe not in chosen and (after := slack + moves.effect[move]).min(initial=0) >= 0:
            slack, chosen[pipe] = after, move
    return list(chosen.values()), possible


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
        attempt = repair(evaluator, evaluator.trial(design, trial.states), pipes, rounds=12)
        attempt = descend(evaluator, descend(evaluator, attempt, pipes) if step > 0 else attempt)
        if attempt.rank < (best.rank[0], best.cost * (1 + KICK_TOLERANCE)):
            trial, best = attempt, min(best, attempt, key=lambda t: t.rank)
    return best
