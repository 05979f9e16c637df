"""A result in a few plain lines, for the terminal, the Processing log, the dock and the report."""

from __future__ import annotations

from typing import Any

from ..model.display import PRESSURE, show
from ..model.options import Limits
from ..model.result import Outcome, Result
from .flush_summary import flush_lines

Summary = dict[str, Any]


def lines(result: Result | Outcome) -> list[str]:
    """The headline, and then the figures."""
    if isinstance(result, Outcome):
        return {"build": _build_lines, "flush": flush_lines, "sewer": _sewer_lines}[result.job](
            result.summary
        )
    network, others = result.network, []
    for number, other in enumerate(result.alternatives if "methods" not in result.summary else (), 1):
        resilience = show.number(other.summary["resilience"], "", 3)
        others.append(f"Alternative {number}: cost {other.cost:,.2f}, resilience {resilience}.")
    length, demand = (
        network.pipes.length.sum() / 1000,
        result.summary.get("demand_lps", 1000 * network.nodes.demand.sum()),
    )
    return [
        *_water_lines(result.summary, result.limits),
        *others,
        f"Pipes: {len(network.pipes):,}, {show.text(length, 'km')}; demand {show.text(demand, 'L/s')}; "
        f"{network.friction.law}; {result.summary['seconds']:.1f} s.",
    ]


def of_record(record: dict[str, Any]) -> list[str]:
    """The same from the record of a run."""
    if record["job"] == "sewer":
        return _sewer_lines(record["summary"])
    return _water_lines({**record["summary"], "methods": []}, Limits(**record["limits"]))


def as_json(result: Result | Outcome) -> Summary:
    notes = {"violations": result.violations, "warnings": result.warnings}
    designs = result.alternatives if isinstance(result, Result) else []
    others = [{key: other.summary[key] for key in ("cost", "resilience")} for other in designs]
    texts = {name: [str(fault) for fault in faults] for name, faults in notes.items()}
    return {**result.summary, **texts, **({"alternatives": others} if others else {})}


def counted(topics: dict[str, int]) -> str:
    return ", ".join(f"{topic} {count:,}" for topic, count in sorted(topics.items())) or "none"


def _build_lines(summary: Summary) -> list[str]:
    doubts = sum(summary["doubts"].values())
    length, drawn = (show.text(summary[name], "m", 1) for name in ("length_m", "drawn_m"))
    demand, use = (show.text(summary[name], "L/s", 3) for name in ("demand_lps", "mean_demand_lps"))
    return [
        f"Built {summary['pipes']:,} pipes and {summary['nodes']:,} nodes. Doubts to look at: {doubts:,}.",
        f"Length {length}, from {drawn} drawn. Parts: {summary['parts']:,}. Sources: {summary['sources']:,}.",
        f"Demand {demand}, from a mean use of {use}.",
        f"Repairs: {counted(summary['repairs'])}.",
        f"Doubts: {counted(summary['doubts'])}.",
    ]


def _sewer_lines(summary: Summary) -> list[str]:
    if "cost" not in summary:
        found = ["All rules are met." if summary["feasible"] else "The sewer does not meet the rules."]
    else:
        cost, pipes, dug, manholes = (
            summary[f"{part}cost"] for part in ("", "pipe_", "excavation_", "manhole_")
        )
        failed = f"No design by gravity alone meets the rules. The nearest costs {cost:,.2f}."
        found = [
            f"Cost {cost:,.2f}. All rules are met." if summary["feasible"] else failed,
            f"Pipes {pipes:,.2f}; excavation {dug:,.2f}; manholes {manholes:,.2f}.",
        ]
    slowest, fastest = (
        show.number(summary["min_velocity_ms"], "m/s"),
        show.text(summary["max_velocity_ms"], "m/s"),
    )
    depth, length = show.text(summary["max_depth_m"], "m"), show.text(summary["length_m"] / 1000, "km")
    found += [
        f"Fill up to {summary['max_fill']:.2f}; velocity from {slowest} to {fastest}; depth up to {depth}.",
        f"Manholes: {summary['manholes']:,}. With a drop: {summary['drop_manholes']:,}. "
        f"Added to start a head reach: {summary['new_heads']:,}.",
        f"Conduits: {summary['conduits']:,}, {length}; outflow {show.text(summary['outflow_lps'], 'L/s')}; "
        f"{summary['seconds']:.1f} s.",
    ]
    if study := summary.get("study"):
        found.append(
            f"Feasible alternatives: {study['alternatives']:,.0f}. The best one's sag is {study['sag']:.1%}."
        )
    return found


def _limits(limits: Limits) -> list[str]:
    found = []
    for name, spec, _ in limits.described():
        if (value := getattr(limits, name)) is not None and value is not False and name != "show_case":
            unit = PRESSURE if spec.unit == "m" else spec.unit
            text = (
                "" if value is True else value if isinstance(value, str) else f"{show.value(value, unit):.4g}"
            )
            found.append(f"{spec.label.lower()} {text} {show.unit(unit)}".strip())
    return found


def _headline(summary: Summary, limits: Limits) -> str:
    if "fire_checked" in summary:
        failed, unjudged = summary["fire_failed"], summary["fire_not_judged"]
        passed = summary["fire_checked"] - failed - unjudged
        if unjudged:
            return f"Fire flow: {passed:,} pass, {failed:,} fail, {unjudged:,} have no required flow to judge by."
        return f"Fire flow: {passed:,} pass, {failed:,} fail."
    if "cost" not in summary:
        if summary["feasible"] and not _limits(limits):
            return "Solved. No limits were given to check against."
        return "All limits are met." if summary["feasible"] else "The network does not meet the limits."
    if summary["feasible"]:
        standings = {
            "converged": "the best found"
            if summary["method"] == "auto"
            else f"by the method {summary['method']}",
            "time limit": "the best found within the time limit",
            "stopped": "the best found before Stop",
        }
        standing = "proven the cheapest" if summary["proven"] else standings[summary["ending"]]
        return f"Cost {summary['cost']:,.2f}, {standing}. All limits are met."
    if summary["proven"]:
        return "No choice of pipes from this catalogue meets the limits. Ease them, or raise the source or sizes."
    more = (
        "Ease them, or raise the source or sizes." if summary["method"] == "auto" else "Try the method auto."
    )
    more = more if summary["ending"] == "converged" else "Allow more time."
    return f"No design that meets the limits was found. {more}"


def _water_lines(summary: Summary, limits: Limits) -> list[str]:
    found = [_headline(summary, limits)]
    if len(cases := summary.get("cases", ())) > 1:
        found.append(f"{len(cases)} load cases. Shown: {limits.show_case or cases[0]}.")
    if given := "; ".join(_limits(limits)):
        found.append(f"Limits: {given}.")
    if "min_pressure_m" in summary:
        low, high = (show.text(summary[f"{end}_pressure_m"], PRESSURE) for end in ("min", "max"))
        found.append(f"Pressure from {low} (node {summary['min_pressure_node']}) to {high}.")
    if "max_velocity_ms" in summary:
        fastest = show.text(summary["max_velocity_ms"], "m/s")
        found.append(f"Velocity up to {fastest} (pipe {summary['max_velocity_pipe']}).")
    if summary.get("resilience") is not None:
        found.append(f"Resilience at the peak (Todini) {summary['resilience']:.3f}.")
    if abs(saving := summary.get("saving", 0)) >= 0.005 and summary["feasible"]:
        less = f"{saving:,.2f} less than the existing diameters at these prices."
        found.append(
            less if saving > 0 else f"{-saving:,.2f} more than the existing diameters at these prices."
        )
    if summary.get("repaired"):
        found.append(
            f"The method's own design broke a limit. Pipes resized to mend it: {summary['repaired']:,}."
        )
    if "generations" in summary:
        found.append(f"Generations: {summary['generations']:,}. Designs solved: {summary['evaluations']:,}.")
    return found


def comparison_columns(rows: list[Summary]) -> dict[str, list[str]]:
    """Designs side by side, as texts."""

    def column(name: str, unit: str, digits: int) -> list[str]:
        return [show.number(row[name], unit, digits) for row in rows]

    speeds = zip(column("min_velocity_ms", "m/s", 2), column("max_velocity_ms", "m/s", 2))
    return {
        "Method": [row["method"] for row in rows],
        "Cost": column("cost", "", 2),
        "Saving": [f"{row['saving'] or 0:.1%}" if row["feasible"] else "FAILS" for row in rows],
        show.title("Least pressure", PRESSURE): column("min_pressure_m", PRESSURE, 2),
        show.title("Velocity", "m/s"): [" - ".join(pair) for pair in speeds],
        "Resilience": column("resilience", "", 3),
        "Split pipes": column("split_pipes", "", 0),
        show.title("Time", "s"): column("seconds", "", 1),
    }


def comparison_lines(summary: Summary) -> list[str]:
    """That table, in columns of plain text."""
    columns = [
        [name, *texts] for name, texts in comparison_columns(summary.get("methods", [])).items() if texts
    ]
    return [
        "  ".join(row) for row in zip(*([text.rjust(max(map(len, own))) for text in own] for own in columns))
    ]
