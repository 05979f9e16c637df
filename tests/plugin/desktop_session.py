"""Runs inside the QGIS desktop, for test_desktop.py: acts as a user, and writes down what happened."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QAction

FOLDER = Path(os.environ["CAUDAL_SESSION"])
seen = {"errors": []}


def wait(until, seconds=120):
    """Returns the longest time for which the window did not answer."""
    loop, timer, beats = QEventLoop(), QTimer(), [time.perf_counter()]

    def beat():
        beats.append(time.perf_counter())
        if until() or beats[-1] - beats[0] > seconds:
            loop.quit()

    timer.timeout.connect(beat)
    timer.start(10)
    loop.exec()
    timer.stop()
    return max(later - earlier for earlier, later in zip(beats, beats[1:]))


def picture(name):
    wait(lambda: False, 0.5)
    wait(lambda: not utils.iface.mapCanvas().isDrawing())
    utils.iface.mainWindow().grab().save(str(FOLDER / f"{name}.png"))


def workers():
    commands = (path.read_bytes() for path in Path("/proc").glob("[0-9]*/cmdline") if is_child(path.parent))
    return sum(b"sizing.worker" in command for command in commands)


def is_child(process):
    try:
        return int((process / "stat").read_text().rpartition(")")[2].split()[1]) == os.getpid()
    except OSError:
        return False


def open_example():
    actions = utils.iface.mainWindow().findChildren(QAction)
    [action for action in actions if action.text() == "Open the example"][-1].trigger()
    wait(lambda: False, 1)
    return utils.plugins["caudal"].dock


def start_long_run(dock):
    dock.form.set_value("TIME_LIMIT", "600")
    dock.run_button.click()
    wait(lambda: "Best cost" in dock.bar.format())
    wait(lambda: False, 1.5)


def leftovers():
    wait(lambda: not QgsApplication.taskManager().countActiveTasks(), 20)
    return QgsApplication.taskManager().countActiveTasks() + workers()


def session():
    utils.iface.mainWindow().resize(1500, 950)
    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "caudal.zip"))
    utils.iface.messageBar().clearWidgets()
    dock = open_example()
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

    start_long_run(open_example())
    utils.unloadPlugin("caudal")
    seen["after_unloading"] = leftovers()
    seen["provider_left"] = QgsApplication.processingRegistry().providerById("caudal") is not None
    seen["reloaded"] = utils.loadPlugin("caudal") and utils.startPlugin("caudal")


def main():
    sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
    try:
        session()
    except Exception:
        sys.excepthook(*sys.exc_info())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(0, main)
