import functools
import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import caudal
from support import drains

SIZES = {0.203: 267e3, 0.253: 303e3, 0.320: 368e3, 0.400: 452e3}


def exhaustive(found, step):
    """The cheapest of all sizes and all pairs of inverts on the grid, with covers up to 2.6 m."""
    ground, conduits, meets = (
        found.by_id("manholes", "ground_m"),
        drains.rows(found, "conduits"),
        functools.cache(drains.meets_ras),
    )

    def ways(row):
        top, bottom, length = ground[row["from_node"]], ground[row["to_node"]], row["used_len_m"]
        for size, price in SIZES.items():
            grids = (
                range(
                    math.ceil((g - 2.6 - size) / step - 1e-9), math.floor((g - 1.2 - size) / step + 1e-9) + 1
                )
                for g in (top, bottom)
            )
            for up, down in itertools.product(*grids):
                if meets(row["flow_lps"] / 1000, size, (up - down) * step / length):
                    dug = (size + 0.6) * ((top + bottom - (up + down) * step) / 2 + 0.15) * length
                    yield (
                        size,
                        up * step + size,
                        down * step + size,
                        price * length + 9e4 * dug + 4e6 + 2e6 * (top - up * step),
                    )

    options = [np.reshape(list(ways(row)), (-1, 4)) for row in conduits]
    picks = np.ix_(*(range(len(own)) for own in options))
    total = sum(own[pick, 3] for own, pick in zip(options, picks))
    for (a, inlet), (b, onward) in itertools.permutations(enumerate(conduits), 2):
        if inlet["to_node"] == onward["from_node"]:
            joins = (options[b][picks[b], 0] >= options[a][picks[a], 0]) & (
                options[b][picks[b], 1] <= options[a][picks[a], 2] + 1e-9
            )
            total = np.where(joins, total, np.inf)
    return total.min(initial=np.inf)


def test_optimal_equals_exhaustive_search(tmp_path):
    (catalog := tmp_path / "pipes.csv").write_text(
        "diameter_mm,cost_per_m\n" + "".join(f"{1000 * d:g},{p}\n" for d, p in SIZES.items())
    )
    solved = 0
    for seed in range(40):
        folder = drains.random_tree(tmp_path / "tree", seed, 4, 0.4)
        found = drains.design(
            folder, catalog=catalog, changes={**drains.PRICES, "max_cover": 2.6}, level_step=300
        )
        assert (found.cost if found.feasible else np.inf) == pytest.approx(exhaustive(found, 0.3))
        solved += found.feasible
    assert 25 <= solved < 40


@given(st.integers(0, 10_000), st.integers(1, 40), st.sampled_from([0.2, 1.5]))
def test_every_rule_holds_or_is_named(tmp_path_factory, seed, count, rough):
    found = drains.design(drains.random_tree(tmp_path_factory.mktemp("tree"), seed, count, rough))
    verdicts = {**found.by_id("conduits", "verdict"), **found.by_id("manholes", "verdict")}
    assert drains.breaches(found) == {name for name, verdict in verdicts.items() if verdict != "ok"}
    assert found.feasible == (not drains.breaches(found))
    inflow, conduits = found.by_id("manholes", "inflow_lps"), drains.rows(found, "conduits")

    def carried(row):
        return inflow[row["from_node"]] + sum(
            carried(own) for own in conduits if own["to_node"] == row["from_node"]
        )

    assert [row["flow_lps"] for row in conduits] == pytest.approx(
        [max(carried(row), 1.5) for row in conduits]
    )


@settings(max_examples=25)
@given(
    st.integers(0, 10_000),
    st.sampled_from([{**drains.PRICES, "cost_law": "unit-prices"}, {"cost_law": "power"}, {}]),
)
def test_optimal_is_never_dearer_than_logical_slope(tmp_path_factory, seed, prices):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(50, 120, 6)
    ground = (50 - np.cumsum([0, *lengths * rng.uniform(-0.001, 0.006, 6)])).round(2)
    folder = drains.line(tmp_path_factory.mktemp("line"), lengths, np.sort(rng.integers(25, 150, 6)), ground)
    logical, best = (
        drains.design(folder, "uniandes-2012", changes=prices, method=method)
        for method in ("logical-slope", "optimal")
    )
    assert logical.feasible and best.feasible and best.cost <= logical.cost


def test_large_pipes_keep_clear_of_critical_flow(tmp_path):
    fills = []
    for flow in range(1200, 6200, 250):
        found = drains.design(drains.line(tmp_path, [100], [flow], [10, 10]))
        assert not drains.breaches(found)
        fills.append(found.summary["max_fill"])
    assert max(fills) > 0.81


def test_steep_ground_gets_drops(tmp_path):
    found = drains.design(drains.line(tmp_path, [20] * 3, [300] * 3, [30, 27, 24, 21]))
    assert found.feasible and not drains.breaches(found) and found.summary["drop_manholes"] == 2


def test_a_hill_gets_one_lift_station_and_swmm_a_pump(tmp_path):
    found = drains.design(drains.line(tmp_path, [100] * 5, [20] * 5, [10, 9, 11, 12, 13.5, 13]))
    ((name, lift),) = found.summary["lifts"].items()
    assert drains.breaches(found) == {name} and not found.feasible
    assert f"id {name}: gravity cannot drain it. It needs a lift station, with a lift of {lift:.2f} m" in str(
        found.violations[0]
    )
    drains.confirm_in_swmm(found, tmp_path / "lift.inp")


def test_a_fixed_outfall_level_is_met_by_wider_pipes_or_else_a_lift(tmp_path):
    def arriving(**level):
        return drains.design(drains.line(tmp_path, [100] * 4, [60] * 4, [10] * 5, **level))

    free = arriving()
    level = free.by_id("conduits", "inv_dn_m")["c3"] + 0.02
    held = arriving(outlet_m=level)
    assert held.feasible and held.by_id("conduits", "inv_dn_m")["c3"] >= level and held.cost > free.cost
    lifted = arriving(outlet_m=9.5)
    assert list(lifted.summary["lifts"]) == ["m4"]
    drains.confirm_in_swmm(lifted, tmp_path / "lift.inp")
    assert re.search(r"m4-out +9.5 +FREE", (tmp_path / "lift.inp").read_text())


def test_new_pipes_meet_an_existing_one(tmp_path):
    manholes = [{"id": n, "ground_m": 10, "inflow_lps": 9, "kind": "outfall" * (n == "d")} for n in "abcd"]
    conduits = [{"id": a + b, "from_node": a, "to_node": b, "length_m": 80} for a, b in ("ab", "bc", "cd")]
    conduits[0].update(sizing="keep", diam_mm=240)
    conduits[1].update(sizing="keep", diam_mm=300, old_up_m=7.5, old_dn_m=7.2)
    found = drains.design(drains.write_tables(tmp_path, manholes, conduits))
    first, old, last = drains.rows(found, "conduits")
    assert found.feasible and not drains.breaches(found)
    assert (first["design_mm"], old["inv_up_m"], old["inv_dn_m"], old["cost"], last["design_mm"]) == (
        240,
        7.5,
        7.2,
        0,
        320,
    )


def test_a_check_names_what_an_existing_sewer_breaks(tmp_path):
    manholes = [{"id": n, "ground_m": 10, "inflow_lps": 10, "kind": "outfall" * (n == "e")} for n in "abcde"]
    laid = {"ab": (250, 9.0, 8.3), "bc": (200, 8.3, 8.29), "cd": (400, 8.0, 8.1), "de": (400, 8.0, 7.6)}
    conduits = [
        {
            "id": name,
            "from_node": name[0],
            "to_node": name[1],
            "length_m": 80,
            "diam_mm": d,
            "old_up_m": up,
            "old_dn_m": down,
        }
        for name, (d, up, down) in laid.items()
    ]
    found = drains.design(drains.write_tables(tmp_path, manholes, conduits), method="check")
    assert found.cost is None and found.by_id("conduits", "verdict") == {
        "ab": "too shallow", "bc": "surcharged, narrower", "cd": "adverse slope", "de": "ok",
    }  # fmt: skip
    drains.write_tables(tmp_path, manholes, [{**row, "roughness": 0.013} for row in conduits])
    with pytest.raises(caudal.InputError, match="looks like Manning's n"):
        drains.design(tmp_path, method="check")


def test_a_second_run_says_what_the_first_had_otherwise(tmp_path):
    found = drains.design(drains.line(tmp_path, [80], [20], [10, 9]), changes={"manning_n": 0.013})
    caudal.write_result(found, tmp_path / "first.gpkg")
    warnings = " ".join(
        map(str, drains.design(tmp_path / "first.gpkg", method="check", peak_factor=6).warnings)
    )
    assert (
        "Manning's n: these layers were made with 0.013" in warnings
        and "Peak factor: this applies to parcels" in warnings
    )
