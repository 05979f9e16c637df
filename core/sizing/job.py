"""Sizing from end to end: check the request, search, and have the full solver judge the design."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ..hydraulics.analysis import analyze, diameter_faults, pressure_limits
from ..hydraulics.solver import Solver
from ..model.catalog import Catalog
from ..model.errors import Fault, InputError
from ..model.graph import reached
from ..model.network import Network
from ..model.options import PLAUSIBLE_ROUGHNESS, Limits, SizeOptions
from ..model.progress import Progress
from ..model.result import Result
from .auto import search
from .problem import make_problem

MAX_CHOICES = 2_000_000
"""Pipes times products."""


def size(
    network: Network,
    catalog: Catalog,
    limits: Limits,
    options: SizeOptions | None = None,
    progress: Progress | None = None,
) -> Result:
    """The cheapest design found that meets `limits`; or, with `feasible` false, the nearest to them."""
    began, options = time.perf_counter(), options or SizeOptions()
    _check(network, catalog, limits)
    problem = make_problem(network, catalog, limits)
    found = search(problem, options, progress or Progress(), began)
    chosen, kept = (np.arange(len(network.pipes)), found.trial.design), network.pipes.sizing == "keep"
    diameter, roughness, cost = problem.diameter[chosen], problem.roughness[chosen], problem.cost[chosen]
    products = problem.products[found.trial.design]
    pipes = replace(network.pipes, design_diameter=diameter, design_roughness=roughness)
    remarks = [remark for remark in network.warnings if remark.field != "design_mm"]
    result = analyze(replace(network, pipes=pipes, warnings=[*remarks, *catalog.warnings]), limits)
    result.fields["pipes"] = {
        "design_mm": np.round(diameter * 1000, 9),
        "design_rgh": np.where(kept, np.nan, catalog.roughness[products]),
        "product": [None if keep else catalog.names[product] for keep, product in zip(kept, products)],
        "cost": cost,
        **result.fields["pipes"],
    }
    _remark(result, np.where(kept, np.nan, catalog.rating[products]))
    result.summary.update(
        cost=float(cost.sum()),
        proven=found.ending == "proven" and result.feasible == (not found.trial.violation),
        ending="converged" if found.ending == "proven" else found.ending,
        method=options.method,
        seed=options.seed,
        catalog=catalog.source,
        seconds=time.perf_counter() - began,
    )
    return result


def _check(network: Network, catalog: Catalog, limits: Limits) -> None:
    pipes, nodes = network.pipes, network.nodes
    faults = diameter_faults(network, pipes.diameter, pipes.sizing == "keep", "A pipe to keep needs one.")
    if limits.min_pressure is None:
        faults.append(Fault("Minimum pressure", "sizing needs one. Give it in metres."))
    if len(pipes) * len(catalog.cost) > MAX_CHOICES:
        faults.append(
            Fault(catalog.source, f"pipes times products is over {MAX_CHOICES:,}. Use fewer products.")
        )
    for field, marked, advice in (
        (
            "sizing",
            np.isin(pipes.sizing, ("replace", "optional")),
            "replace and optional are not supported yet. Use new or keep.",
        ),
        (
            "size_group",
            [bool(group) for group in pipes.group],
            "groups are not supported yet. Empty the field.",
        ),
    ):
        if np.any(marked):
            faults.append(network.fault("pipes", np.flatnonzero(marked), advice, field))
    if len(rows := np.flatnonzero(~Solver(network).connected & ~(_linked(network) & (nodes.demand == 0)))):
        problem = "this part is disconnected from every source. Join it, give it a source, or remove it."
        faults.append(network.fault("nodes", rows, problem))
    low, high = pressure_limits(network, limits)
    if len(rows := np.flatnonzero(low > high)):
        faults.append(network.fault("nodes", rows, "the minimum pressure is above the maximum. Change one."))
    least, most = PLAUSIBLE_ROUGHNESS[network.friction.law]
    if odd := [n for n, value in zip(catalog.names, catalog.roughness) if value < least or value > most]:
        problem = f"with {network.friction.law} it must be from {least:g} to {most:g}. Correct it, or change the law."
        faults.append(Fault(catalog.source, problem, "roughness", tuple(odd)))
    if faults:
        raise InputError(faults)


def _linked(network: Network) -> np.ndarray:
    """The nodes that would be supplied with every link open."""
    return reached(network.nodes.is_source, network.of_links("start"), network.of_links("end"))


def _remark(result: Result, rating: np.ndarray) -> None:
    """What the design does not account for, where it matters."""
    network, pipes, nodes = result.network, result.network.pipes, result.network.nodes
    pressure = result.fields["nodes"]["press_m"]
    if len(rows := np.flatnonzero(np.fmax(pressure[pipes.start], pressure[pipes.end]) > rating)):
        problem = "the working pressure is above the product's rating_m, which sizing does not enforce."
        result.warnings.append(
            network.fault("pipes", rows, f"{problem} Use a catalogue of a stronger class.")
        )
    idle = (np.array(result.fields["pipes"]["hyd_state"]) == "closed") & (pipes.sizing != "keep")
    if len(rows := np.flatnonzero(idle)):
        problem = "closed at this instant, so not sized for any flow. Set sizing to keep, or size it open."
        result.warnings.append(network.fault("pipes", rows, problem))
    if len(rows := np.flatnonzero(nodes.fire_flow > 0)):
        problem = "sizing does not allow for fire flows. Check the design with the fire-flow analysis."
        result.warnings.append(network.fault("nodes", rows, problem, "fire_lps"))
