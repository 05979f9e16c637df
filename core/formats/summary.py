"""A result in a few plain lines, for the terminal, the Processing log and the dock."""

from __future__ import annotations

from typing import Any

from ..model.result import Outcome, Result

ENDINGS = {
    "converged": "the best found",
    "time limit": "the best found within the time limit",
    "stopped": "the best found before Stop",
}


def _limits(result: Result) -> list[str]:
    given = {
        name: value
        for name, value in result.limits.given().items()
        if value is not False and name != "show_case"
    }
    shown = {
        name: "" if v is True else f"{v:g}" if isinstance(v, (int, float)) else v for name, v in given.items()
    }
    specs = result.limits.described()
    return [
        f"{spec.label.lower()} {shown[name]} {spec.unit}".strip() for name, spec, _ in specs if name in shown
    ]


def _build_lines(summary: dict[str, Any]) -> list[str]:
    doubts = sum(summary["doubts"].values())
    counts = {
        kind: ", ".join(f"{topic} {count:,}" for topic, count in sorted(summary[kind].items())) or "none"
        for kind in ("repairs", "doubts")
    }
    return [
        f"Built {summary['pipes']:,} pipes and {summary['nodes']:,} nodes. Doubts to look at: {doubts:,}.",
        f"Length {summary['length_m']:,.1f} m, from {summary['drawn_m']:,.1f} m drawn. "
        f"Parts: {summary['parts']:,}. Sources: {summary['sources']:,}.",
        f"Demand {summary['demand_lps']:,.3f} L/s, from a mean use of {summary['mean_demand_lps']:,.3f} L/s.",
        f"Repairs: {counts['repairs']}.",
        f"Doubts: {counts['doubts']}.",
    ]


def flush_lines(summary: dict[str, Any]) -> list[str]:
    runs, flushed, whole = summary["runs"], summary["flushed_m"], summary["length_m"]
    if "influence" in summary:
        count = len(runs[0]["valves"]) + len(runs[0]["hydrants"])
        found = f"A run flushes the {whole:,.0f} m chosen. Operations: {count}."
        found = found if count else f"The {whole:,.0f} m chosen are at the target with no operation."
        return [
            found if summary["feasible"] else "No run flushes these pipes. The nearest is shown.",
            *(
                f"Valve {name}: {f'{share:.0%} open' if share else 'shut'}."
                for name, share in runs[0]["valves"].items()
            ),
            *(f"Hydrant {name}: {share:.0%} open." for name, share in runs[0]["hydrants"].items()),
            f"Flow {runs[0]['flow_lps']:.1f} L/s for {runs[0]['minutes']} min. "
            f"The slowest chosen pipe runs at {summary['least_velocity_ms']:.2f} m/s.",
            f"Least pressure {runs[0]['least_pressure_m']:.1f} m; influence {summary['influence']:.4f}; "
            f"water {summary['volume_m3']:,.1f} m³.",
        ]
    lines = [
        f"Runs: {len(runs):,}. They flush {flushed:,.0f} m of {whole:,.0f} m ({flushed / whole:.0%}).",
        f"Water {summary['volume_m3']:,.0f} m³; valve turns {summary['valve_turns']:,}; "
        f"flushing time {sum(run['minutes'] for run in runs) / 60:,.1f} h.",
        *(f"Not flushed, {why}: {own:,.0f} m." for why, own in summary["unflushed_m"].items() if own >= 0.5),
    ]
    if summary["passed_m"]:
        lines.append(
            f"Water passes through {summary['passed_m']:,.0f} m that could not be flushed first: see flush_pass."
        )
    if summary["cures"]:
        lines.append(
            f"Places where one more hydrant or valve would help: {summary['cures']:,}. See the layer cures."
        )
    return lines


def _sewer_lines(summary: dict[str, Any]) -> list[str]:
    if "cost" not in summary:
        lines = ["All rules are met." if summary["feasible"] else "The sewer does not meet the rules."]
    elif summary["feasible"]:
        lines = [f"Cost {summary['cost']:,.2f}. All rules are met."]
    else:
        lines = [f"Gravity alone cannot meet the rules. The rest costs {summary['cost']:,.2f}."]
    if "cost" in summary:
        lines.append(
            f"Pipes {summary['pipe_cost']:,.2f}; excavation {summary['excavation_cost']:,.2f}; "
            f"manholes {summary['manhole_cost']:,.2f}."
        )
    lines += [
        f"Fill up to {summary['max_fill']:.2f}; velocity from {summary['min_velocity_ms']:.2f} "
        f"to {summary['max_velocity_ms']:.2f} m/s; depth up to {summary['max_depth_m']:.2f} m.",
        f"Manholes: {summary['manholes']:,}. With a drop: {summary['drop_manholes']:,}. "
        f"Added to start a head reach: {summary['new_heads']:,}.",
        f"{summary['conduits']:,} conduits, {summary['length_m'] / 1000:,.2f} km; "
        f"outflow {summary['outflow_lps']:,.2f} L/s; {summary['seconds']:.1f} s.",
    ]
    if study := summary.get("study"):
        lines.append(
            f"Feasible alternatives: {study['alternatives']:,.0f}. The best one's sag is {study['sag']:.1%}."
        )
    return lines


def lines(result: Result | Outcome) -> list[str]:
    """The headline, and then the figures."""
    if isinstance(result, Outcome):
        return {"build": _build_lines, "flush": flush_lines, "sewer": _sewer_lines}[result.job](
            result.summary
        )
    return [headline(result), *figures(result)]


def headline(result: Result) -> str:
    summary = result.summary
    if "fire_checked" in summary:
        failed, unjudged = summary["fire_failed"], summary["fire_not_judged"]
        counts = f"{summary['fire_checked'] - failed - unjudged:,} pass, {failed:,} fail"
        return f"Fire flow: {counts}" + (
            f", {unjudged:,} have no required flow to judge by." if unjudged else "."
        )
    if "cost" not in summary:
        if result.feasible and not _limits(result):
            return "Solved. No limits were given to check against."
        return "All limits are met." if result.feasible else "The network does not meet the limits."
    if result.feasible:
        standing = "proven the cheapest" if summary["proven"] else ENDINGS[summary["ending"]]
        return f"Cost {summary['cost']:,.2f}, {standing}. All limits are met."
    if summary["proven"]:
        return "No choice of pipes from this catalogue meets the limits. Ease them, or raise the source or sizes."
    more = (
        "Ease them, or raise the source or sizes." if summary["ending"] == "converged" else "Allow more time."
    )
    return f"No design that meets the limits was found. {more}"


def figures(result: Result) -> list[str]:
    summary, network, lines = result.summary, result.network, []
    demand = summary.get("demand_lps", 1000 * network.nodes.demand.sum())
    if len(cases := summary.get("cases", ())) > 1:
        lines.append(f"{len(cases)} load cases. Shown: {result.limits.show_case or cases[0]}.")
    if limits := _limits(result):
        lines.append(f"Limits: {'; '.join(limits)}.")
    if "min_pressure_m" in summary:
        lines.append(
            f"Pressure from {summary['min_pressure_m']:.2f} m (node {summary['min_pressure_node']}) "
            f"to {summary['max_pressure_m']:.2f} m."
        )
    if "max_velocity_ms" in summary:
        lines.append(
            f"Velocity up to {summary['max_velocity_ms']:.2f} m/s (pipe {summary['max_velocity_pipe']})."
        )
    if summary.get("resilience") is not None:
        lines.append(f"Resilience at the peak (Todini) {summary['resilience']:.3f}.")
    if abs(summary.get("saving", 0)) >= 0.005 and result.feasible:
        change = f"{abs(summary['saving']):,.2f} {'less' if summary['saving'] >= 0 else 'more'}"
        lines.append(f"{change} than the existing diameters at these prices.")
    for number, other in enumerate(result.alternatives, 1):
        lines.append(
            f"Alternative {number}: cost {other.cost:,.2f}, resilience {other.summary['resilience']:.3f}."
        )
    lines.append(
        f"{len(network.pipes):,} pipes, {network.pipes.length.sum() / 1000:,.2f} km; "
        f"demand {demand:,.2f} L/s; {network.friction.law}; {summary['seconds']:.1f} s."
    )
    return lines


def as_json(result: Result | Outcome) -> dict[str, Any]:
    notes = {"violations": result.violations, "warnings": result.warnings}
    designs = result.alternatives if isinstance(result, Result) else []
    others = [{key: other.summary[key] for key in ("cost", "resilience")} for other in designs]
    texts = {name: [str(fault) for fault in faults] for name, faults in notes.items()}
    return {**result.summary, **texts, **({"alternatives": others} if others else {})}
