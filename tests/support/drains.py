"""Sewers for tests, and their judges: the rules worked out afresh from the output fields, and SWMM."""

import csv
import json
import math
import re

import numpy as np
import pytest
from scipy.optimize import brentq
from swmm.toolkit import shared_enum, solver

import caudal
from support import CASES, public_data

PRICES = {"excavation_price": 9e4, "manhole_price": 4e6, "manhole_depth_price": 2e6}


def write_tables(folder, manholes, conduits):
    """Each is a list of dictionaries."""
    folder.mkdir(exist_ok=True)
    for name, rows in (("manholes", manholes), ("conduits", conduits)):
        with open(folder / f"{name}.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
    return folder


def design(folder, rules="ras-2000", catalog=None, changes=PRICES, **options):
    return caudal.design_sewer(
        caudal.read_sewer(folder),
        caudal.read_rules(rules, **changes),
        caudal.read_sewer_catalog(catalog),
        caudal.SewerOptions(**options),
    )


def line(folder, lengths, flows, ground, **last):
    manholes = [{"id": f"m{n}", "ground_m": level} for n, level in enumerate(ground)]
    manholes[-1].update(kind="outfall", **last)
    conduits = [
        {"id": f"c{n}", "from_node": f"m{n}", "to_node": f"m{n + 1}", "length_m": length, "design_lps": flow}
        for n, (length, flow) in enumerate(zip(lengths, flows))
    ]
    return write_tables(folder, manholes, conduits)


def published_line(folder, number):
    with open(CASES / "sewer-lines/reaches.csv") as file:
        rows = [
            {key: float(own) for key, own in row.items()}
            for row in csv.DictReader(file)
            if row["line"] == str(number)
        ]
    lengths = [row["length_m"] for row in rows]
    ground = 100 - rows[0]["ground_slope"] * np.cumsum([0, *lengths])
    return line(folder, lengths, [row["design_lps"] for row in rows], ground.round(6)), rows


def random_tree(folder, seed, count, rough=0.6):
    """Manhole 0 is the outfall. Some conduits are stated backwards."""
    rng, manholes, conduits = (
        np.random.default_rng(seed),
        [{"id": 0, "kind": "outfall", "ground_m": 50.0}],
        [],
    )
    for node in range(1, count + 1):
        parent, length = int(rng.integers(max(node - 3, 0), node)), int(rng.integers(30, 100))
        ground = manholes[parent]["ground_m"] + length * rng.uniform(0, 0.012) + rng.normal(0, rough)
        manholes.append(
            {"id": node, "ground_m": round(ground, 2), "inflow_lps": round(rng.lognormal(2.8, 1), 2)}
        )
        ends = (node, parent)[:: rng.choice([1, -1])]
        conduits.append({"id": f"c{node}", "from_node": ends[0], "to_node": ends[1], "length_m": length})
    return write_tables(folder, manholes, conduits)


def rows(outcome, layer):
    columns = outcome.layers.tables[layer].columns
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def stream(flow, diameter, slope):
    """Fill, velocity, shear and Froude number in PVC, in scalars; None if it does not fit."""

    def at(fill):
        angle = 2 * math.acos(1 - 2 * fill)
        area = diameter**2 * (angle - math.sin(angle)) / 8
        radius = 2 * area / (diameter * angle)
        w = math.sqrt(8 * 9.81 * radius * slope)
        speed = -2 * w * math.log10(1.5e-6 / (14.8 * radius) + 2.51 * 1.14e-6 / (4 * radius * w))
        return (
            area * speed,
            speed,
            9810 * radius * slope,
            speed / math.sqrt(9.81 * area / (diameter * math.sin(angle / 2))),
        )

    if slope <= 0 or at(0.93)[0] < flow:
        return None
    fill = brentq(lambda own: at(own)[0] - flow, 1e-4, 0.93, xtol=1e-12)
    return fill, *at(fill)[1:]


def meets_ras(flow, diameter, slope):
    if not (found := stream(flow, diameter, slope)):
        return False
    fill, speed, shear, froude = found
    limit = 0.7 if diameter < 0.5 else 0.8 if diameter <= 1 or 0.7 <= froude <= 1.5 else 0.85
    return diameter >= 0.2 and fill <= limit and 0.6 <= speed <= 5 and shear >= 1.5


def breaches(outcome):
    """Of RAS 2000 for foul sewers: the ids of the conduits, and of the manholes where water would have to rise."""
    ground, conduits, found = outcome.by_id("manholes", "ground_m"), rows(outcome, "conduits"), set()
    leaving = {row["from_node"]: row for row in conduits}
    assert len(leaving) == len(conduits)
    for row in conduits:
        size, slope = row["design_mm"] / 1000, (row["inv_up_m"] - row["inv_dn_m"]) / row["used_len_m"]
        covers = (
            ground[row["from_node"]] - row["inv_up_m"] - size,
            ground[row["to_node"]] - row["inv_dn_m"] - size,
        )
        reported = row["fill"], row["vel_ms"], row["shear_pa"], row["froude"]
        assert (
            np.allclose(reported, stream(row["flow_lps"] / 1000, size, slope), 1e-6)
            and row["flow_lps"] >= 1.5
        )
        if not (
            meets_ras(row["flow_lps"] / 1000, size, slope)
            and min(covers) > 1.2 - 1e-6
            and max(covers) < 5 + 1e-6
        ):
            found.add(row["id"])
        if onward := leaving.get(row["to_node"]):
            assert onward["design_mm"] >= row["design_mm"]
            if onward["inv_up_m"] + onward["design_mm"] / 1000 > row["inv_dn_m"] + size + 1e-6:
                lowest = min(own["inv_dn_m"] for own in conduits if own["to_node"] == row["to_node"])
                found.add(row["to_node"] if onward["inv_up_m"] > lowest else onward["id"])
    return found


def run_swmm(path):
    """Its report, and each link's last flow."""
    report = path.with_suffix(".rpt")
    solver.swmm_open(str(path), str(report), str(path.with_suffix(".out")))
    try:
        solver.swmm_start(True)
        while solver.swmm_stride(3600):
            pass
        links = range(solver.project_get_count(shared_enum.ObjectType.LINK))
        flows = {
            solver.project_get_id(shared_enum.ObjectType.LINK, n): solver.link_get_result(
                n, shared_enum.LinkResult.FLOW
            )
            for n in links
        }
        solver.swmm_end()
        solver.swmm_report()
    finally:
        solver.swmm_close()
    return report.read_text(errors="replace"), flows


def confirm_in_swmm(outcome, path):
    caudal.write_swmm(outcome, path)
    report, flows = run_swmm(path)
    assert re.search(r"Flow Routing Method \.+ DYNWAVE", report)
    for words in ("No nodes were flooded", "No nodes were surcharged", "No conduits were surcharged"):
        assert report.count(words), words
    designed = outcome.by_id("conduits", "flow_lps")
    assert [flows[name] for name in designed] == pytest.approx(list(designed.values()), 0.02, 0.05)


def town(path, pipes=180, **options):
    caudal.write_example(path, pipes)
    layers = caudal.read_sewer(
        f"{path}:streets", outfalls=path, customers=path, raster=path.with_name(f"{path.stem}-terrain.asc")
    )
    return layers, caudal.read_rules("ras-2000"), None, caudal.SewerOptions(per_capita=200, **options)


def sant_boi(**options):
    parcels = public_data("gis", "sant-boi-water", "water.gpkg")
    layers = caudal.read_sewer(
        public_data("gis", "sant-boi-sewer", "sewer.gpkg"),
        customers=parcels,
        fields={"conduits": {"diam_mm": "height_m"}},
        units={"conduits": {"diam_mm": "m"}},
    )
    return (
        layers,
        caudal.read_rules("ras-2000"),
        None,
        caudal.SewerOptions(where="state=1", occupants=30, **options),
    )


def li_matthew(folder, depth_to):
    source = public_data("sewer", "li-matthew")
    case, pipes = (
        json.loads((source / "case.json").read_text()),
        list(csv.DictReader((source / "pipes.csv").read_text().split())),
    )
    ground = {pipe["to_node"]: pipe["ground_down_m"] for pipe in pipes}
    ground.update(starts := {pipe["from_node"]: pipe["ground_up_m"] for pipe in pipes})
    manholes = [
        {"id": n, "ground_m": own, "kind": "manhole" if n in starts else "outfall"}
        for n, own in ground.items()
    ]
    write_tables(folder, manholes, [{"id": pipe.pop("pipe"), **pipe} for pipe in pipes])
    (folder / "sizes.csv").write_text(
        "diameter_mm\n" + "".join(f"{1000 * own:g}\n" for own in case["diameters_m"])
    )
    pipe_law, manhole_law = (
        "; ".join(
            " ".join(map(str, [*band, *terms]))
            for band, terms in zip(((1, 3), (1, 99), (9, 4), (9, 99)), case["cost"][part])
        )
        for part in ("pipe_per_m", "manhole")
    )
    rules = caudal.SewerRules(
        manning_n=0.014, max_velocity=5, min_velocity="0.7 to 500; 0.8", small_flow=15, small_flow_slope=0.003,
        max_fill="0.6 to 300; 0.7 to 450; 0.75 to 900; 0.8", min_cover=1, max_cover=12,
        cost_law="quadratic", pipe_law=pipe_law, manhole_law=manhole_law, depth_to=depth_to,
    )  # fmt: skip
    return (
        caudal.read_sewer(folder),
        rules,
        caudal.read_sewer_catalog(folder / "sizes.csv"),
        caudal.SewerOptions(),
    )
