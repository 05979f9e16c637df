"""From layers to a checked network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.errors import Fault, Findings, InputError
from ..model.language import tr
from ..model.network import (
    CLOSED,
    EPANET_GRAVITY,
    EPANET_VISCOSITY,
    OPEN,
    Friction,
    Network,
    Nodes,
    OutflowLaws,
    Pipes,
    Split,
    water_viscosity,
)
from ..model.options import DARCY_WEISBACH, HAZEN_WILLIAMS, NetworkOptions
from ..model.table import Layers
from .columns import Columns, columns_of
from .devices import OPEN_OR_CLOSED, PIPE_STATUS, read_pumps, read_valves
from .epanet.operation import Operation
from .fields import ROLES
from .geometry import with_shared_crs
from .roughness import default_roughness, read_roughness
from .topology import Topology
from .valves import normally_shut, valve_links

NODE_KINDS = {
    "junction": "node nodo nudo no union juncao",
    "reservoir": "source embalse reservorio reservatorio fuente fonte",
    "tank": "tanque deposito",
}
YES_OR_NO = {"yes": "si sim true 1", "no": "nao false 0"}


def topology_of(layers: Layers, nodes: Columns, options: NetworkOptions) -> Topology:
    tolerance = 0.5 if options.tolerance is None else options.tolerance
    return Topology(nodes, tolerance, layers.settings.get("origin") == "epanet")


def build_network(
    layers: Layers,
    options: NetworkOptions | None = None,
    findings: Findings | None = None,
) -> Network:
    """Raises one `InputError` with every fault, those already in `findings` too."""
    findings = findings or Findings()
    layers, options = with_options(layers, options or NetworkOptions())
    layers = with_shared_crs(layers, findings)
    layer = {role: columns_of(layers, role, findings) for role in ROLES if role not in ("valves", "hydrants")}
    for role in ("nodes", "pipes"):
        if not len(layer[role]):
            layer[role].fault(
                [],
                "",
                tr("there are no {role}. Check the layer, and any filter or selection on it.", role=role),
            )
            findings.raise_faults()
    friction = _friction(options, findings)
    operation = Operation(layers.tables.get("epanet"), options.hour or 0, findings)
    if options.hour and not operation.multipliers:
        findings.warnings.append(
            Fault(tr("Pattern hour"), tr("the network has no patterns, so this had no effect."))
        )
    topology = topology_of(layers, layer["nodes"], options)
    nodes, tanks = _read_nodes(layer["nodes"], layer["demands"], topology, operation, options)
    network = Network(
        nodes,
        _read_pipes(layer["pipes"], topology, friction.law, options.roughness),
        read_pumps(layer["pumps"], layer["curves"], topology, operation),
        read_valves(layer["control_valves"], layer["curves"], topology, nodes.is_source),
        friction,
        _outflow_laws(options, operation.header.emitter_backflow, findings),
        options=options,
        layers=layers,
        warnings=findings.warnings,
    )
    network = operation.controlled(network, tanks)
    if (shut := normally_shut(valves := columns_of(layers, "valves"))).any():
        valves.findings = findings
        links = [*network.pipes.ids, *network.pumps.ids, *network.valves.ids]
        closed = valve_links(valves, layer["pipes"], links, topology, shut)[shut]
        network = _with_closed(network, np.isin(np.arange(len(links)), closed))
    findings.raise_faults()
    return network


def _with_closed(network: Network, closed: np.ndarray) -> Network:
    pipes, valves = network.pipes, network.valves
    of_pipes, of_valves = closed[: len(pipes)], closed[len(closed) - len(valves) :]
    return replace(
        network,
        pipes=replace(
            pipes, status=np.where(of_pipes, CLOSED, pipes.status), check_valve=pipes.check_valve & ~of_pipes
        ),
        valves=replace(
            valves,
            status=np.where(of_valves, CLOSED, valves.status),
            setting=np.where(of_valves, np.nan, valves.setting),
        ),
    )


def with_options(layers: Layers, options: NetworkOptions) -> tuple[Layers, NetworkOptions]:
    """Lay the user's options over the stored ones."""
    if options.temperature is not None and options.viscosity is not None:
        raise InputError(tr("Both a water temperature and a viscosity are given. Leave one out."))
    stored = dict(layers.settings.get("options", {}))
    for rivals in ({"temperature", "viscosity"}, {"friction", "friction_factor"}):
        if rivals & set(options.given()):
            stored = {name: value for name, value in stored.items() if name not in rivals}
    options = NetworkOptions(**{**stored, **options.given()})
    return replace(layers, settings={**layers.settings, "options": options.given()}), options


def _friction(options: NetworkOptions, findings: Findings) -> Friction:
    law = options.headloss or HAZEN_WILLIAMS
    if law != DARCY_WEISBACH and (
        options.friction or options.friction_factor or options.temperature is not None
    ):
        problem = tr(
            "the friction and temperature options are for darcy-weisbach. With {law} they had no effect.",
            law=law,
        )
        findings.warnings.append(Fault(tr("Head loss law"), problem))
    viscosity = options.viscosity * 1e-6 if options.viscosity else EPANET_VISCOSITY
    if options.temperature is not None:
        viscosity = water_viscosity(options.temperature)
    return Friction(
        law,
        viscosity,
        options.friction == "colebrook",
        options.friction_factor,
        options.gravity or EPANET_GRAVITY,
    )


def _outflow_laws(options: NetworkOptions, backflow: bool, findings: Findings) -> OutflowLaws:
    pressures = None
    if options.demand_model == "pressure-driven":
        pressures = (options.no_demand_pressure or 0.0, options.full_demand_pressure or 0.0)
        if pressures[1] <= pressures[0]:
            problem = tr(
                "give the pressure for full demand, above the {pressures:g} m for none.",
                pressures=pressures[0],
            )
            findings.faults.append(Fault(tr("Pressure-driven demand"), problem))
    return OutflowLaws(options.emitter_exponent or 0.5, backflow, pressures, options.demand_exponent or 0.5)


def source_levels(nodes: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Each node's kind, and its water level: NaN at junctions."""
    kind, level = nodes.choice("kind", NODE_KINDS, "junction"), nodes.numbers("level_m", -1000, 10_000)
    # Shapefiles and spreadsheets often hold 0 where nothing was typed.
    unset = (level == 0) & (kind == "junction")
    nodes.remark(unset, "level_m", tr("0 was read as empty. For a source at level 0, set kind to reservoir."))
    level[unset] = np.nan
    return kind, level


def _read_nodes(
    nodes: Columns, further: Columns, topology: Topology, operation: Operation, options: NetworkOptions
) -> tuple[Nodes, np.ndarray]:
    """The nodes, and which of them are tanks that can fill and empty."""
    kind, level = source_levels(nodes)
    declared = (kind == "reservoir") | (kind == "tank")
    nodes.require("level_m", declared)
    source = declared | ~np.isnan(level)
    if not source.any():
        nodes.fault(
            [], "level_m", tr("there is no source. Give each reservoir or tank its water level here.")
        )
        if "level_m" not in nodes.fields:
            nodes.require("level_m")
    nodes.require("elev_m", ~source)
    elevation = nodes.numbers("elev_m", -1000, 10_000)
    nodes.remark(
        level < elevation, "level_m", tr("the water is below the ground. Give a level, not a depth.")
    )

    if "demand_lps" not in nodes.fields:
        nodes.require("demand_lps")
    elif (blank := nodes.empty("demand_lps") & ~source).any():
        nodes.remark(
            blank,
            "demand_lps",
            tr("no demand at {count} of the junctions; zero was used.", count=blank.sum()),
        )
    factor = operation.pattern_factors(nodes, np.where(source, 1.0, operation.default_factor))
    demand = np.nan_to_num(nodes.numbers("demand_lps", -1e7, 1e7)) * factor
    nodes.remark(
        source & (demand != 0), "demand_lps", tr("a source's own demand was left out. Put it on a junction.")
    )
    further.require("node")
    further.require("demand_lps")
    extra = np.nan_to_num(further.numbers("demand_lps")) * operation.pattern_factors(
        further, operation.default_factor
    )
    np.add.at(demand, np.maximum(further.lookup("node", topology.index, "node"), 0), extra)
    demand *= 1e-3 * (1.0 if options.demand_multiplier is None else options.demand_multiplier)

    low, high = nodes.numbers("min_lvl_m"), nodes.numbers("max_lvl_m")
    nodes.refuse(
        (level < low) | (level > high), "level_m", tr("this is outside min_lvl_m and max_lvl_m. Correct one.")
    )
    tanks = (
        source & (kind == "tank") & ((nodes.numbers("tank_dia_m", low=0) != 0) | ~nodes.empty("vol_curve"))
    )
    full = tanks & (level >= high) & (nodes.choice("overflow", YES_OR_NO, "no") == "no")
    least, most = nodes.numbers("p_min_m", -10, 2000), nodes.numbers("p_max_m", 0, 2000)
    nodes.remark(
        (least == 0) & ~source, "p_min_m", tr("0 lifts the minimum pressure here. Empty it if unintended.")
    )
    nodes.refuse(
        (most <= least) | (most == 0), "p_max_m", tr("this is not above the minimum. Raise it, or empty it.")
    )
    return Nodes(
        nodes.ids,
        elevation=np.where(np.isnan(elevation), level, elevation),
        demand=np.where(source, 0.0, demand),
        level=level * np.where(kind == "tank", 1.0, factor),
        emitter=np.nan_to_num(nodes.numbers("emitter", low=0)) / 1000,
        min_pressure=least,
        max_pressure=most,
        fire_flow=nodes.numbers("fire_lps", low=0) / 1000,
        full=full,
        empty=tanks & (level <= low),
    ), tanks


def _read_pipes(pipes: Columns, topology: Topology, law: str, fallback: str | None) -> Pipes:
    start, end, drawn = topology.ends(pipes)
    roughness = read_roughness(pipes, "roughness", law)
    if (blank := pipes.empty("roughness")).any() or fallback:
        roughness[blank] = value = default_roughness(fallback or "pvc", law)
        if not fallback:
            problem = tr(
                "none given, so new PVC's {value:g} was used where the catalogue has none.", value=value
            )
            pipes.remark(
                blank, "roughness", tr("{problem} Fill it in, or set a default roughness.", problem=problem)
            )
    status = pipes.choice("status", PIPE_STATUS, "open")
    _notice_closures(pipes)
    diameter = pipes.numbers("diam_mm", low=0, high=1e5) / 1000
    design = pipes.numbers("design_mm", low=0, high=1e5) / 1000
    for name, size in (("diam_mm", diameter), ("design_mm", design)):
        pipes.refuse(
            (size > 0) & (size < 1e-9), name, tr("this is too small. To leave a pipe out, close it.")
        )
    pipes.remark(
        design == 0, "design_mm", tr("0 means not built, so an analysis takes these pipes as closed.")
    )
    sizing = {
        "new": "nuevo nueva novo",
        "keep": "existing existente mantener manter",
        "replace": "",
        "optional": "",
    }
    return Pipes(
        pipes.ids,
        start,
        end,
        status=np.where(status == "closed", CLOSED, OPEN),
        length=(length := topology.lengths(pipes)),
        diameter=np.where(diameter > 0, diameter, np.nan),
        roughness=roughness,
        minor_loss=np.nan_to_num(pipes.numbers("minor_loss", low=0)),
        check_valve=status == "cv",
        sizing=pipes.choice("sizing", sizing, "new"),
        design_diameter=design,
        design_roughness=read_roughness(pipes, "design_rgh", law),
        rating=pipes.numbers("design_cls", positive=True),
        split=_read_split(pipes, length, roughness, design, law, topology, start),
        settled=np.zeros(len(pipes), bool),
        drawn=drawn,
        group=pipes.text("size_group"),
    )


def _notice_closures(pipes: Columns) -> None:
    """Fields such as `estado` mean many things, so they are not matched; but "cerrado" in one must not pass unsaid."""
    if "status" in pipes.fields:
        return
    words = {"closed", *OPEN_OR_CLOSED["closed"].split()}
    for own, cells in pipes.table.columns.items():
        if own != "hyd_state" and own not in pipes.fields.values() and not isinstance(cells, np.ndarray):
            closed = [isinstance(cell, str) and cell.strip().lower() in words for cell in cells]
            pipes.remark(
                closed, own, tr("this says closed, but the pipe was taken as open. Map the field to status.")
            )


def _read_split(
    pipes: Columns,
    length: np.ndarray,
    roughness: np.ndarray,
    design: np.ndarray,
    law: str,
    topology: Topology,
    start: np.ndarray,
) -> Split:
    two = ~pipes.empty("split_mm") & (design > 0)
    if not two.any():
        return Split.none(len(pipes))
    pipes.require("split_m", two)
    part, own = pipes.numbers("split_m", positive=True), read_roughness(pipes, "split_rgh", law)
    pipes.refuse(
        two & (part >= length), "split_m", tr("this is not less than the pipe's length. Empty split_mm.")
    )
    at_start = np.array([topology.index.get(name, -1) for name in pipes.text("split_node")]) == start
    diameter = pipes.numbers("split_mm", 1, 1e5) / 1000
    return Split(
        np.where(two, part / length, 0.0), diameter, np.where(np.isnan(own), roughness, own), at_start
    )
