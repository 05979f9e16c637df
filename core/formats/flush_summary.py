"""A flushing plan in a few plain lines."""

from __future__ import annotations

from typing import Any

from ..model.display import PRESSURE, show


def flush_lines(summary: dict[str, Any]) -> list[str]:
    if "influence" in summary:
        return _one_run(summary, summary["runs"][0])
    runs, share = summary["runs"], summary["flushed_m"] / summary["length_m"]
    flushed, whole, passed = (
        show.text(summary[name], "m", 0) for name in ("flushed_m", "length_m", "passed_m")
    )
    water, hours = show.text(summary["volume_m3"], "water", 0), sum(run["minutes"] for run in runs) / 60
    left = {why: show.text(length, "m", 0) for why, length in summary["unflushed_m"].items() if length >= 0.5}
    lines = [
        f"Runs: {len(runs):,}. They flush {flushed} of {whole} ({share:.0%}).",
        f"Water {water}; valve turns {summary['valve_turns']:,}; flushing time {hours:,.1f} h.",
        *(f"Not flushed, {why}: {length}." for why, length in left.items()),
    ]
    if summary["passed_m"]:
        lines.append(f"Water passes through {passed} that could not be flushed first: see flush_pass.")
    if summary["cures"]:
        lines.append(
            f"Places where one more hydrant or valve would help: {summary['cures']:,}. See the layer cures."
        )
    return lines


def _one_run(summary: dict[str, Any], run: dict[str, Any]) -> list[str]:
    count, whole = len(run["valves"]) + len(run["hydrants"]), show.text(summary["length_m"], "m", 0)
    found = f"A run flushes the {whole} chosen. Operations: {count}."
    found = found if count else f"The {whole} chosen are at the target with no operation."
    flow, slowest = show.text(run["flow_lps"], "L/s", 1), show.text(summary["least_velocity_ms"], "m/s")
    pressure, water = (
        show.text(run["least_pressure_m"], PRESSURE, 1),
        show.text(summary["volume_m3"], "water", 1),
    )
    return [
        found if summary["feasible"] else "No run flushes these pipes. The nearest is shown.",
        *(
            f"Valve {name}: {own:.0%} open." if own else f"Valve {name}: shut."
            for name, own in run["valves"].items()
        ),
        *(f"Hydrant {name}: {share:.0%} open." for name, share in run["hydrants"].items()),
        f"Flow {flow} for {run['minutes']} min. The slowest chosen pipe runs at {slowest}.",
        f"Least pressure {pressure}; influence {summary['influence']:.4f}; water {water}.",
    ]
