"""Designing the example's sewer, picking a profile, and checking a utility's own."""

from qgis.core import QgsPointXY, QgsProject

from desktop.user import FOLDER, click_map, open_example, picture, press, public_layers


def session(seen):
    dock = open_example()
    dock.show_page(page := dock.sewer)
    seen["sewer"] = press(page)
    picture("sewer")
    page.profiler.button.click()
    page.viewer.grab().save(str(FOLDER / "profile.png"))
    for row in (3, 40):
        click_map(QgsPointXY(*page.outcome.layers.tables["manholes"].geometry[row].coords[0]))
    seen["profile"] = page.viewer.figure.axes[0].get_title("left")
    page.themes.setCurrentIndex(3)
    page.themes.activated.emit(3)
    page.iface.mapCanvas().zoomScale(2000)
    picture("sewer-near")
    page.save_model(str(FOLDER / "sewer.inp"))
    QgsProject.instance().clear()
    if layers := public_layers("sant-boi-sewer/sewer.gpkg", "manholes", "conduits"):
        (lines := layers["conduits"]).startEditing()
        for feature in lines.getFeatures("height_m = 0"):  # weirs and pumps
            lines.changeAttributeValue(feature.id(), lines.fields().indexOf("height_m"), 0.3)
        values = {
            "WHERE": "state=1",
            "RULES": "ras-2000",
            "CONDUITS_DIAM_MM": "height_m",
            "CONDUITS_DIAM_MM_UNIT": "m",
        }
        for key, value in values.items():
            page.form.set_value(key, value)
        seen["raw_check"] = press(page, page.check_button)
        picture("raw-check")
        seen["raw_sewer"] = press(page)
