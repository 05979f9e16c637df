import json

import numpy as np
import pytest

import caudal
from caudal.core.cli.main import main
from support import drains, maps


def test_the_example_town(tmp_path):
    layers, *rest = drains.town(tmp_path / "town.gpkg", infiltration=0.2)
    found = caudal.design_sewer(layers, *rest)
    people = sum(layers.tables["customers"].columns["people"])
    assert found.feasible and not drains.breaches(found) and found.summary["new_heads"] > 50
    assert found.summary["outflow_lps"] == pytest.approx(
        people * 200 / 86_400 * 0.8 * 3 + found.summary["length_m"] * 2e-4
    )
    assert max(found.by_id("conduits", "used_len_m").values()) <= 100
    drains.confirm_in_swmm(found, tmp_path / "town.inp")
    caudal.write_result(found, tmp_path / "design.gpkg")
    for method in ("optimal", "check"):
        options = caudal.SewerOptions(method=method, infiltration=0.2)
        again = caudal.design_sewer(caudal.read_sewer(tmp_path / "design.gpkg"), rest[0], None, options)
        assert again.feasible and again.by_id("conduits", "fill") == pytest.approx(
            found.by_id("conduits", "fill"), abs=2e-3
        )
        assert set(again.layers.tables["conduits"].columns) - {"fid"} == set(
            found.layers.tables["conduits"].columns
        )


def test_sant_boi(tmp_path):
    found = caudal.design_sewer(*drains.sant_boi())
    assert found.feasible and not drains.breaches(found)
    drains.confirm_in_swmm(found, tmp_path / "model.inp")


def on_a_slope(folder, lines, **options):
    spots = [(maps.point(x, y), {"elev_m": 20 + x / 100 + y / 50}) for x in (-50, 500) for y in (-50, 500)]
    layers = caudal.read_sewer(
        maps.write_layer(folder / "streets.geojson", lines),
        terrain=maps.write_layer(folder / "spots.geojson", spots),
    )
    return caudal.design_sewer(layers, caudal.read_rules("ras-2000"), None, caudal.SewerOptions(**options))


OUTFALL = "{:.0f} {:.0f}".format(*maps.ORIGIN)


def test_manholes_go_at_bends_and_within_the_spacing_and_lines_are_drawn_as_they_flow(tmp_path):
    found = on_a_slope(
        tmp_path, [maps.line((0, 0), (90, 1), (180, 0), (180, 60))], outfall_at=OUTFALL, max_spacing=70
    )
    assert set(maps.at_places(found, "manholes", "id")) == {(0, 0), (60, 1), (120, 1), (180, 0), (180, 60)}
    places = {row["id"]: row["shape"].coords[0] for row in maps.rows(found, "manholes")}
    for row in maps.rows(found, "conduits"):
        assert np.allclose(
            [places[row["from_node"]], places[row["to_node"]]],
            np.array(row["shape"].coords)[[0, -1]],
            0,
            1e-6,
        )
        assert row["shape"].coords[0] > row["shape"].coords[-1]


def test_a_loop_is_opened_at_its_highest_corner(tmp_path):
    found = on_a_slope(tmp_path, [maps.line((0, 0), (80, 0), (80, 80), (0, 80), (0, 0))], outfall_at=OUTFALL)
    heads = set(found.by_id("conduits", "from_node").values()) - set(
        found.by_id("conduits", "to_node").values()
    )
    places = [place for place, name in maps.at_places(found, "manholes", "id").items() if name in heads]
    assert found.feasible and len(places) == 2 and np.allclose(places, 80, atol=2)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ((90, 90), {}, "Outfalls: there is none"),
        ((90, 90), {"outfall_at": OUTFALL}, "id far: no outfall can be reached"),
        ((900, 0), {"outfall_at": OUTFALL}, "id far: a manhole on it has no ground level"),
    ],
)
def test_faults_on_a_map_name_the_users_lines(tmp_path, second, options, message):
    with pytest.raises(caudal.InputError, match=message):
        on_a_slope(
            tmp_path,
            [(maps.line((0, 0), (80, 0)), {"id": "near"}), (maps.line((90, 20), second), {"id": "far"})],
            **options,
        )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("manholes", "outfall", "", "Outfalls: there is none"),
        ("manholes", "m1,9", "m1,", "field 'ground_m', id m1 .*: the value is missing"),
        ("conduits", "c1,m1,m2", "c1,m1,m0", "id c0 .*c1.*: no outfall can be reached"),
        ("conduits", "80,21", "80,90000", "id c1 .*: a flow of 90,000.0 L/s is beyond the largest pipe"),
    ],
)
def test_faults_in_tables(tmp_path, file, old, new, message):
    path = drains.line(tmp_path, [80, 80], [20, 21], [10, 9, 8]) / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(caudal.InputError, match=message):
        drains.design(tmp_path)


@pytest.mark.parametrize("text", ["0.7 over 500; 0.8", "75", "0.7 to 500", "0.7 to 500; 0.8 to 300; 0.9"])
def test_a_banded_rule_that_cannot_be_read_is_refused(text):
    with pytest.raises(caudal.InputError, match="Greatest fill"):
        caudal.read_rules("ras-2000", max_fill=text)


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for table in drains.published_line(tmp_path / "line", 1)[0].iterdir():
        table.write_text(table.read_text().replace("m1,", "M0,").replace("m2,", "$a b;$,"))
    for command in (
        "sewer line --rules uniandes-2012 --method logical-slope --study study.png -o a.gpkg --summary a.json",
        "profile a.gpkg --path m5,m0 -o profile.svg",
        "export a.gpkg -o a.inp",
        "sewer a.gpkg --rules ras-2000-storm --method check -o b.gpkg --summary b.json",
    ):
        assert main(command.split()) == 0
    designed, checked = (json.loads((tmp_path / f"{name}.json").read_text()) for name in "ab")
    assert designed["feasible"] and designed["cost"] == pytest.approx(213_109_861.30, abs=0.05)
    assert any("under the least diameter" in text for text in checked["violations"])
    assert drains.run_swmm(tmp_path / "a.inp")[1]["c8"] == pytest.approx(108, 0.01)
    assert (tmp_path / "study.png").stat().st_size and "Profile from m5 to m0" in (
        tmp_path / "profile.svg"
    ).read_text()
