"""Sizing the example, stopping, and closing or unloading in mid-run."""

import os
import time
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer

from desktop.user import open_example, picture, wait


def workers():
    commands = (path.read_bytes() for path in Path("/proc").glob("[0-9]*/cmdline") if is_child(path.parent))
    return sum(b"sizing.worker" in command for command in commands)


def is_child(process):
    try:
        return int((process / "stat").read_text().rpartition(")")[2].split()[1]) == os.getpid()
    except OSError:
        return False


def start_long_run(dock):
    dock.form.set_value("TIME_LIMIT", "600")
    dock.run_button.click()
    wait(lambda: "Best cost" in dock.bar.format())
    wait(lambda: False, 1.5)


def leftovers():
    wait(lambda: not QgsApplication.taskManager().countActiveTasks(), 20)
    return QgsApplication.taskManager().countActiveTasks() + workers()


def session(seen):
    dock = open_example().water
    picture("ready")

    QTimer.singleShot(20, dock.run_button.click)
    seen["stall"] = wait(
        lambda: "Cost" in dock.report.toPlainText() or "Nothing" in dock.report.toPlainText()
    )
    seen["first"] = dock.report.toPlainText()
    seen["verdicts"] = sorted({feature["verdict"] for feature in dock.form.layer("nodes").getFeatures()})
    picture("sized")

    start_long_run(dock)
    seen["workers"] = workers()
    picture("running")
    began = time.perf_counter()
    dock.stop_button.click()
    seen["stall"] = max(seen["stall"], wait(lambda: dock.run is None))
    seen["stop"], seen["second"] = time.perf_counter() - began, dock.report.toPlainText()

    dock.form.set_value("DEMAND_MULTIPLIER", "1.25")
    dock.analyze_button.click()
    wait(lambda: dock.run is None)
    picture("violations")

    rules = {
        "DEMAND_MULTIPLIER": "",
        "TIME_LIMIT": "12",
        "ALTERNATIVES": "2",
        "SPLIT": "yes",
        "NIGHT_FACTOR": "0",
    }
    for key, value in rules.items():
        dock.form.set_value(key, value)
    dock.run_button.click()
    seen["stall"] = max(seen["stall"], wait(lambda: dock.run is None))
    seen["rules"] = dock.report.toPlainText()
    picture("rules")

    start_long_run(dock)
    QgsProject.instance().clear()
    seen["after_closing"] = leftovers() + QgsProject.instance().count()

    start_long_run(open_example().water)
    utils.unloadPlugin("caudal")
    seen["after_unloading"] = leftovers()
    seen["provider_left"] = QgsApplication.processingRegistry().providerById("caudal") is not None
    seen["reloaded"] = utils.loadPlugin("caudal") and utils.startPlugin("caudal")
