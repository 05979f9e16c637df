"""The zip in a clean profile of the real desktop. Its screenshots stay in pytest's temporary folder."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

from support import ROOT, drains, public_data

START = f"""import sys
from qgis.PyQt.QtCore import QTimer
sys.path.append({str(ROOT / "tests/plugin")!r})
import desktop.user
QTimer.singleShot(0, desktop.user.main)
"""
PROFILE = """[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
showTips=false
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desktop")
    subprocess.run([sys.executable, ROOT / "scripts/build-zip", folder / "caudal.zip"], check=True)
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    settings = folder / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(PROFILE)
    (folder / "start.py").write_text(START)
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
    qgis = [
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        folder,
        "--code",
        folder / "start.py",
    ]
    environment = {**os.environ, "QT_QPA_PLATFORM": "xcb", "CAUDAL_SESSION": str(folder)}
    environment.setdefault("CAUDAL_WALKS", "building flushing sewers sizing")
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    subprocess.run([*screen, "timeout", "420", *qgis], env=environment, cwd=folder, check=True)
    seen = json.loads((folder / "seen.json").read_text())
    assert not seen["errors"], seen["errors"][0]
    return seen


def test_the_zip_keeps_the_plugin_repositorys_rules(folder):
    with zipfile.ZipFile(folder / "caudal.zip") as archive:
        names = archive.namelist()
        code = "".join(archive.read(name).decode() for name in names if name.endswith(".py"))
    assert {"caudal/__init__.py", "caudal/metadata.txt", "caudal/LICENSE"} <= set(names)
    assert all(name.startswith("caudal/") and "__pycache__" not in name for name in names)
    assert not re.search(r"\b(eval|exec)\(|import pickle|shell=True", code)


def test_the_example_is_sized_from_the_dock(seen):
    assert "All limits are met" in seen["first"] and seen["verdicts"] == ["ok"]


def test_the_window_stays_alive(seen):
    assert seen["workers"] >= 1 and seen["stall"] < 0.25


def test_a_second_run_stops_with_its_best(seen):
    assert "before Stop" in seen["second"] and seen["stop"] < 2


def test_closing_the_project_or_unloading_mid_run_leaves_nothing(seen):
    assert seen["after_closing"] == seen["after_unloading"] == 0
    assert seen["reloaded"] and not seen["provider_left"]


def test_load_cases_and_alternatives_from_the_dock(seen):
    assert all(words in seen["rules"] for words in ("All limits are met", "2 load cases", "Alternative 1"))


def test_the_examples_streets_are_built_and_sized(seen):
    assert "Doubts to look at: 0" in seen["built"] and "All limits are met" in seen["built_sized"]


def test_a_network_is_drawn_with_qgiss_own_tools(seen):
    assert seen["drawn"] == [["P1", "open"], ["P2", "open"]] and "Built 3 pipes" in seen["drawn_built"]


def test_raw_utility_layers_are_built_and_sized(seen):
    public_data()
    assert "Sources: 3" in seen["raw_built"] and "All limits are met" in seen["raw_sized"]
    assert seen["doubt_off_centre_m"] < 0.5


def test_the_example_is_flushed_and_stepped_through(seen):
    assert (
        "They flush" in seen["plan"] and "Open hydrant" in seen["step"] and seen["pages"] == seen["runs"] + 1
    )
    assert "A run flushes" in seen["one_run"] and 0 < seen["zone_runs"] < seen["runs"]


def test_a_click_changes_a_run(seen):
    assert "FAILS" in seen["hydrant_shut"] and "works" in seen["hydrant_reopened"]
    assert seen["kept_opening"] == 0.5 and seen["layers_left"] == 0


def test_raw_utility_layers_are_flushed(seen):
    public_data()
    assert "They flush" in seen["raw_plan"]


def test_the_examples_sewer_is_designed_profiled_and_exported(seen, folder):
    assert "All rules are met" in seen["sewer"] and seen["profile"] == "Profile from M1 to M38"
    assert "No nodes were flooded" in drains.run_swmm(folder / "sewer.inp")[0]


def test_a_utilitys_sewer_is_checked_and_designed(seen):
    public_data()
    assert "does not meet the rules" in seen["raw_check"] and "All rules are met" in seen["raw_sewer"]
