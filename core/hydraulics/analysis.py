"""Solve a network and judge it against the limits. Every sizing method ends here."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ..model.errors import Cancelled, Fault, InputError
from ..model.network import CLOSED, STATUS_NAMES, Network
from ..model.options import Limits
from ..model.progress import Progress
from ..model.result import Result
from .friction import area
from .solver import Solver, State
from .status import BLOCKED

ROUNDING = 1e-6
UNSUPPLIED = "unsupplied"
CUT_OFF = "no open pipe joins this to a source"


def pressure_limits(network: Network, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """Each node's least and greatest pressure. With no minimum given, it is zero."""
    nodes = network.nodes
    low = np.where(np.isnan(nodes.min_pressure), limits.min_pressure or 0.0, nodes.min_pressure)
    high = np.where(np.isnan(nodes.max_pressure), limits.max_pressure or np.inf, nodes.max_pressure)
    return np.where(nodes.is_source, -np.inf, low), np.where(nodes.is_source, np.inf, high)


def diameter_faults(network: Network, diameter: np.ndarray, needed: np.ndarray, advice: str) -> list[Fault]:
    field = network.layers.settings.get("fields", {}).get("pipes", {}).get("diam_mm", "diam_mm")
    if len(missing := np.flatnonzero(needed & np.isnan(diameter))):
        return [network.fault("pipes", missing, f"the diameter is missing. {advice}", field)]
    if needed.any() and np.median(diameter[needed]) < 0.0125 and diameter[needed].max() < 0.1:
        problem = "these look like inches or metres. Give internal diameters in millimetres."
        return [network.fault("pipes", np.flatnonzero(needed), problem, field)]
    return []


def as_built(network: Network) -> tuple[Network, np.ndarray, np.ndarray]:
    """The network with unbuilt pipes closed, and the diameter and roughness of every pipe."""
    pipes = network.pipes
    diameter, roughness = pipes.as_built()
    unbuilt = pipes.design_diameter == 0
    if faults := diameter_faults(network, diameter, ~unbuilt, "Fill it in, or size the network first."):
        raise InputError(faults)
    network = replace(network, pipes=replace(pipes, status=np.where(unbuilt, CLOSED, pipes.status)))
    return network, np.nan_to_num(diameter, nan=0.1), roughness


def analyze(network: Network, limits: Limits | None = None, progress: Progress | None = None) -> Result:
    """Pressures and flows with the pipes as they stand: `design_mm` where filled, else `diam_mm`."""
    began, limits = time.perf_counter(), limits or Limits()
    network, diameter, roughness = as_built(network)
    solver = Solver(network)
    state = solver.solve(diameter, roughness)
    if progress and progress.stopped():
        raise Cancelled("The analysis was stopped.")
    result = Result(network, limits, warnings=list(network.warnings))
    head = _judge_nodes(result, solver, state)
    _judge_links(result, solver, state, head, diameter)
    result.summary.update(feasible=result.feasible, seconds=time.perf_counter() - began)
    return result


def _judge_nodes(result: Result, solver: Solver, state: State) -> np.ndarray:
    network, nodes, dry = result.network, result.network.nodes, ~state.supplied
    head = np.where(dry, np.nan, state.head)
    pressure = head - nodes.elevation
    drawn = solver.outflows.fixed + np.bincount(solver.outflows.node, state.outflow, len(head))
    drawn = np.where(nodes.is_source, solver.net_inflow(state.flow * (state.status > CLOSED)), drawn * ~dry)
    low, high = pressure_limits(network, result.limits)
    verdict = np.full(len(head), "ok", object)
    for name, beyond, side in (
        ("low pressure", low - pressure, "below"),
        ("high pressure", pressure - high, "above"),
    ):
        if len(rows := np.flatnonzero(beyond > ROUNDING)):
            verdict[rows], rows = name, rows[np.argsort(-beyond[rows], kind="stable")]
            problem = f"{name}, up to {beyond[rows[0]]:.3f} m {side} the limit."
            result.violations.append(network.fault("nodes", rows, problem))
    verdict[dry] = UNSUPPLIED
    if len(rows := np.flatnonzero(dry & (nodes.demand != 0))):
        result.violations.append(
            network.fault("nodes", rows, f"{UNSUPPLIED}: {CUT_OFF}, so its demand is not met.")
        )
    if len(rows := np.flatnonzero(dry & (nodes.demand == 0))):
        result.warnings.append(network.fault("nodes", rows, f"{UNSUPPLIED}: {CUT_OFF}. It has no demand."))
    result.fields["nodes"] = {
        "head_m": head,
        "press_m": pressure,
        "drawn_lps": drawn * 1000,
        "hyd_state": np.where(nodes.is_source, "source", np.where(dry, UNSUPPLIED, "supplied")).tolist(),
        "verdict": verdict.tolist(),
    }
    if len(served := np.flatnonzero(~nodes.is_source & ~dry)):
        lowest = served[pressure[served].argmin()]
        result.summary.update(min_pressure_m=float(pressure[lowest]), min_pressure_node=nodes.ids[lowest])
        result.summary["max_pressure_m"] = float(pressure[served].max())
    result.summary.update(demand_lps=float(1000 * nodes.demand.sum()), unsupplied=int(dry.sum()))
    result.summary["drawn_lps"] = float(1000 * drawn[~nodes.is_source].sum())
    return head


def _judge_links(
    result: Result, solver: Solver, state: State, head: np.ndarray, diameter: np.ndarray
) -> None:
    network, limits, pipes = result.network, result.limits, result.network.pipes
    drop = head[solver.start] - head[solver.end]
    running = (state.status > CLOSED) & ~np.isnan(drop)
    flow = np.where(running & (np.abs(state.flow) > 1e-9), state.flow, 0.0)
    verdict = np.where(state.supplied[solver.start] | state.supplied[solver.end], "ok", UNSUPPLIED).astype(
        object
    )
    velocity = np.abs(flow[solver.pipes]) / area(diameter)
    if len(
        rows := np.flatnonzero(running[solver.pipes] & (velocity < (limits.min_velocity or 0) - ROUNDING))
    ):
        verdict[rows] = "low velocity"
        result.warnings.append(network.fault("pipes", rows, f"slower than {limits.min_velocity:g} m/s."))
    if len(rows := np.flatnonzero(velocity > (limits.max_velocity or np.inf) + ROUNDING)):
        verdict[rows], rows = "high velocity", rows[np.argsort(-velocity[rows], kind="stable")]
        result.violations.append(
            network.fault("pipes", rows, f"high velocity, up to {velocity.max():.3f} m/s.")
        )
    names, first = np.array(STATUS_NAMES, object)[np.maximum(state.status, CLOSED)], 0
    for role, group in network.link_groups.items():
        own, first = slice(first, first + len(group)), first + len(group)
        if role == "pipes":
            measures = {
                "vel_ms": velocity,
                "loss_m_km": np.where(running[own], np.abs(drop[own]), 0.0) / pipes.length * 1000,
                "flow_dir": np.sign(flow[own]) * pipes.drawn,
                "used_mm": np.where(pipes.design_diameter == 0, 0.0, np.round(diameter * 1000, 9)),
                "used_len_m": pipes.length,
            }
        else:
            measures = (
                {"gain_m": np.where(running[own], -drop[own], 0.0)}
                if role == "pumps"
                else {"loss_m": drop[own]}
            )
        if len(group):
            words = {"hyd_state": names[own].tolist(), "verdict": verdict[own].tolist()}
            result.fields[role] = {"flow_lps": flow[own] * 1000, **measures, **words}
    if len(network.pumps) and len(rows := np.flatnonzero(result.fields["pumps"]["gain_m"] < -ROUNDING)):
        result.warnings.append(
            network.fault("pumps", rows, "it runs past the end of its curve, and adds no head.")
        )
    if len(rows := np.flatnonzero(state.status[solver.pumps] == BLOCKED)):
        problem = "it is switched on, but cannot deliver against the head, valve or tank beyond it."
        result.warnings.append(network.fault("pumps", rows, problem))
    result.summary.update(
        max_velocity_ms=float(velocity.max()), max_velocity_pipe=pipes.ids[velocity.argmax()]
    )
