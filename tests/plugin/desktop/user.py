"""Runs inside the QGIS desktop, for test_desktop.py: acts as a user, and writes down what happened."""

import importlib
import json
import os
import shutil
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

FOLDER = Path(os.environ["CAUDAL_SESSION"])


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
    utils.iface.messageBar().clearWidgets()
    wait(lambda: False, 0.5)
    wait(lambda: not utils.iface.mapCanvas().isDrawing())
    utils.iface.mainWindow().grab().save(str(FOLDER / f"{name}.png"))


def open_example():
    utils.plugins["caudal"].toolbar.actions()[-1].trigger()
    wait(lambda: False, 1)
    return utils.plugins["caudal"].dock


def press(page, button=None):
    (button or page.run_button).click()
    wait(lambda: page.run is None)
    return page.report.toPlainText()


def pixel_of(point):
    pixel = utils.iface.mapCanvas().getCoordinateTransform().transform(point)
    return QPoint(round(pixel.x()), round(pixel.y()))


def hover_map(point):
    """QGIS prepares its snapping as the pointer moves."""
    for offset in (QPoint(2, 2), QPoint()):
        place, none = QPointF(pixel_of(point) + offset), Qt.MouseButton.NoButton
        move = QMouseEvent(QEvent.Type.MouseMove, place, none, none, Qt.KeyboardModifier.NoModifier)
        QgsApplication.sendEvent(utils.iface.mapCanvas().viewport(), move)
        wait(lambda: False, 0.2)


def click_map(point):
    QTest.mouseClick(utils.iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton, pos=pixel_of(point))


def public_layers(file, *names):
    """Adds them to the project, the first on top. None without the public data."""
    if not os.environ.get("CAUDAL_PUBLIC_DATA"):
        return None
    copy = shutil.copy(Path(os.environ["CAUDAL_PUBLIC_DATA"], "gis", file), FOLDER)
    layers = {name: QgsVectorLayer(f"{copy}|layername={name}", name) for name in names}
    for layer in reversed(layers.values()):
        QgsProject.instance().addMapLayer(layer)
    wait(lambda: False, 0.5)
    QgsProject.instance().setCrs(layer.crs())
    utils.iface.mapCanvas().zoomToFullExtent()
    return layers


def main():
    seen = {"errors": []}
    sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
    try:
        utils.iface.mainWindow().resize(1366, 768)
        utils.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
        pyplugin_installer.instance().installFromZipFile(str(FOLDER / "caudal.zip"))
        utils.iface.messageBar().clearWidgets()
        for name in os.environ["CAUDAL_WALKS"].split():
            QgsProject.instance().clear()
            importlib.import_module(f"desktop.{name}").session(seen)
    except Exception:
        sys.excepthook(*sys.exc_info())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)
