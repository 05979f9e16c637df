"""The sizing methods behind one interface, and what each cannot honour."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..hydraulics.solver import Solver
from ..model.errors import Fault, InputError
from ..model.language import tr
from ..model.options import SizeOptions
from . import auto, genetic, grade_line, head_surface, velocity
from .found import Clock, Found
from .problem import Problem

METHODS: dict[str, Callable[[Problem, SizeOptions, Clock], Found]] = {
    "auto": auto.search,
    "velocity": velocity.search,
    "critical-slope": grade_line.critical_slope,
    "wu": grade_line.wu,
    "genetic": genetic.search,
    "head-surface": head_surface.search,
}
SPLITTING = ("auto", "wu", "head-surface")


def reservations(problem: Problem, options: SizeOptions) -> list[Fault]:
    """Warnings, for before the run. Raises `InputError` if the method cannot run at all."""
    method, limits, plain, found = options.method, problem.limits, Solver(problem.network).plain, []
    if method == "head-surface":
        if options.optimiser == "nelder-mead" and len(problem.cost) > head_surface.SIMPLEX_PIPES:
            raise InputError(
                tr(
                    "Nelder-Mead takes up to {simplex_pipes} pipes. Use the optimiser gradient.",
                    simplex_pipes=head_surface.SIMPLEX_PIPES,
                )
            )
        if problem.surface is not None and not (plain and problem.network.pipes.status.all()):
            raise InputError(tr("A surface of your own needs a network of open pipes only. Empty surface_m."))
    if options.split and method not in SPLITTING:
        found.append(tr("it gives each pipe one size."))
    if method == "genetic" and not plain:
        found.append(tr("with pumps, valves or emitters it solves one design at a time. Set a time limit."))
    if method not in ("auto", "genetic"):
        ignored = {
            tr("Minimum pressure"): method == "velocity",
            tr("Maximum pressure"): any(
                np.isfinite(case.high).any() for case in problem.cases[method == "head-surface" :]
            ),
            tr("Minimum velocity"): limits.binding_velocity,
            tr("No pipe wider than its feeder"): limits.telescopic,
            tr("Fires and outages"): any(np.isfinite(case.low).any() for case in problem.cases[1:]),
        }
        if rules := "; ".join(rule for rule, given in ignored.items() if given):
            found.append(
                tr(
                    "it does not size for these: {rules}. A repair follows it, and the verdict checks them.",
                    rules=rules,
                )
            )
    return [Fault(tr("Method {method}", method=method), problem) for problem in found]
