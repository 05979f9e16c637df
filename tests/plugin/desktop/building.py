"""From streets, from a utility's raw layers and from nothing, to a network."""

from qgis import utils
from qgis.core import QgsPointXY, QgsProject, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QToolButton

from desktop.user import FOLDER, click_map, hover_map, open_example, picture, press, public_layers, wait


def click(widget, kind, text):
    next(button for button in widget.findChildren(kind) if button.text() == text).click()


def size(dock, **values):
    dock.show_page(dock.water)
    for key, value in {"CATALOG": "loja", "TIME_LIMIT": "3", **values}.items():
        dock.water.form.set_value(key, value)
    return press(dock.water)


def build_sant_boi(dock):
    names = ("hydrants", "valves", "nodes", "pipes", "parcels")
    if not (layers := public_layers("sant-boi-water/water.gpkg", *names)):
        return None
    dock.show_page(page := dock.building)
    values = {"WHERE": "state=1", "SOURCE_AT": "113766=82; 1101=82", "SOURCE_HEAD": "4", "OCCUPANTS": "30"}
    for key, value in values.items():
        page.form.set_value(key, value)
    tank = next(layers["nodes"].getFeatures("node_id = '113952'")).geometry().asPoint()
    page.picker.button.click()
    click_map(tank)
    return press(page)


def session(seen):
    dock, canvas = open_example(), utils.iface.mapCanvas()
    dock.show_page(dock.building)
    seen["built"] = press(dock.building)
    picture("built")
    seen["built_sized"] = size(dock)
    picture("built-sized")
    click(dock.water, QToolButton, "Edit")
    wait(lambda: False, 0.3)
    (editor := dock.water.form.findChild(QDialog)).grab().save(str(FOLDER / "catalogue.png"))
    editor.reject()

    click(dock, QPushButton, "New layers")
    QgsSettings().setValue("qgis/digitizing/disable_enter_attribute_values_dialog", True)
    wait(lambda: False, 0.5)
    pipes, middle = utils.iface.activeLayer(), canvas.center()
    (form := pipes.editFormConfig()).setSuppress(form.FeatureFormSuppress.SuppressOn)
    pipes.setEditFormConfig(form)
    utils.iface.actionAddFeature().trigger()
    for line in (((-200, 0), (200, 0)), ((0, 200), (0, 9))):
        for east, north in line:
            hover_map(place := QgsPointXY(middle.x() + east, middle.y() + north))
            click_map(place)
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton)
    seen["drawn"] = sorted([feature["id"], feature["status"]] for feature in pipes.getFeatures())
    dock.building.form.fill({"pipes": pipes})
    seen["drawn_built"] = press(dock.building)
    utils.iface.actionPan().trigger()

    QgsProject.instance().clear()
    if report := build_sant_boi(dock):
        seen["raw_built"], doubts = report, dock.building.checklist
        doubts.topLevelItem(0).setExpanded(True)
        picture("raw-built")
        doubts.setCurrentItem(doubts.topLevelItem(0).child(0))
        doubt = QgsProject.instance().mapLayersByName("check")[0].selectedFeatures()[0]
        seen["doubt_off_centre_m"] = canvas.center().distance(doubt.geometry().asPoint())
        canvas.zoomToFullExtent()
        seen["raw_sized"] = size(dock, MIN_PRESSURE="10", IDLE_PRESSURE="0")
        picture("raw-sized")
        dock.show_page(dock.flushing)
        for key, value in {"TARGET_VELOCITY": "0.9", "MIN_PRESSURE": "5"}.items():
            dock.flushing.form.set_value(key, value)
        seen["raw_plan"] = press(dock.flushing)
        picture("raw-plan")
