"""Charts that set designs side by side."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.display import show
from ..model.language import tr
from ..model.table import Layers
from .figures import BLUE, INK, RED, new_figure, tidy


def study_chart(layers: Layers, study: dict[str, Any]) -> Any:
    """The alternatives of the logical-slope method. The cheapest is the first."""
    columns = layers.tables["alternatives"].columns
    cost, figure = np.array(columns["cost"]), new_figure(9, 5.4)
    *clouds, sag = figure.subplots(2, 3).ravel()
    against = {
        "unit_power": tr("Total unit power (m⁴/s)"),
        "depth_m": tr("Greatest depth (m)"),
        "diameters": tr("Number of diameters"),
        "linear_fit": tr("Cost by the linear fit"),
        "power_fit": tr("Cost by the power-law fit"),
    }
    for axes, (name, label) in zip(clouds, against.items()):
        if name not in columns:
            axes.set_axis_off()
            continue
        axes.plot(columns[name], cost, ".", color=BLUE, markersize=3, rasterized=True)
        axes.plot(columns[name][0], cost[0], "*", color=RED, markersize=11)
        tidy(axes, label, tr("Cost"))
        if name in study:
            axes.plot(*[[cost.min(), cost.max()]] * 2, color=INK, linewidth=0.6)
            axes.set_title(f"R² = {study[name]['r2']:.3f}", fontsize=8)
    clouds[2].xaxis.get_major_locator().set_params(integer=True)
    along, level = np.array(study["chainage_m"]), np.array(study["water_m"])
    sag.plot(along, level, ".-", color=BLUE, label=tr("Water: sag {sag:.1%}", sag=study["sag"]))
    sag.plot(along[[0, -1]], level[[0, -1]], color=INK, linewidth=0.6, label=tr("Chord"))
    if "fitted_sag" in study:
        curve = np.polynomial.Polynomial.fit(along, level, 2).linspace()
        sag.plot(
            *curve,
            "--",
            color=RED,
            linewidth=0.8,
            label=tr("Quadratic fit: sag {fitted_sag:.1%}", fitted_sag=study["fitted_sag"]),
        )
    tidy(sag, tr("Chainage (m)"), tr("Level (m)"))
    sag.legend(fontsize=7)
    figure.suptitle(
        tr(
            "Feasible alternatives: {alternatives:,.0f}. Shown: {count:,}. The star is the cheapest.",
            alternatives=study["alternatives"],
            count=len(cost),
        ),
        fontsize=10,
    )
    return figure


def convergence_chart(summary: dict[str, Any]) -> Any:
    generations, scores = np.transpose(
        [*summary["convergence"], [summary["generations"], summary["convergence"][-1][1]]]
    )
    figure = new_figure(9, 2.4)
    (axes := figure.subplots()).step(generations, scores, where="post", color=BLUE)
    axes.set_ylim(0.97 * scores[-1], max(min(scores[0], 2 * scores[-1]), 1.03 * scores[-1]))
    tidy(axes, tr("Generation"), tr("Cost with penalty"))
    return figure


def comparison_chart(rows: list[dict[str, Any]]) -> Any:
    """Each design's cost, and that against its resilience. Those that fail are red."""
    figure, names = (
        new_figure(9, 2.6),
        [f"{number}. {row['method']}" for number, row in enumerate(rows, 1)],
    )
    bars, points = figure.subplots(1, 2)
    costs, colours = [row["cost"] for row in rows], [BLUE if row["feasible"] else RED for row in rows]
    tidy(bars, tr("Cost"))
    labels = [show.number(row["cost"], "", 0) if row["feasible"] else tr("FAILS") for row in rows]
    bars.bar_label(
        bars.barh(names[::-1], costs[::-1], color=colours[::-1]), labels[::-1], padding=3, fontsize=7
    )
    bars.margins(x=0.25)
    bars.set_xticks([])
    resilience = np.array([row["resilience"] for row in rows], float)
    points.scatter(resilience, costs, c=colours)
    tied: dict[tuple[float, float], list[str]] = {}
    for number, place in enumerate(zip(resilience.round(3), np.round(costs)), 1):
        tied.setdefault(place, []).append(str(number))
    for place, numbers in tied.items():
        points.annotate(", ".join(numbers), place, xytext=(4, 3), textcoords="offset points", fontsize=8)
    points.margins(0.12)
    tidy(points, tr("Resilience"), tr("Cost"))
    points.ticklabel_format(style="plain")
    points.set_visible(np.isfinite(resilience).any())
    return figure
