"""Clicks on the map, for the dock."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapToolEmitPoint, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QToolButton

from ...core.model.language import tr
from .form import Form

REACH_PIXELS = 12


class Picker:
    """A button that, while it is down, hands each click on the map to `clicked`."""

    def __init__(self, iface: Any, text: str, tip: str, clicked: Callable[[QgsPointXY], Any]) -> None:
        self.canvas, self.button = iface.mapCanvas(), QToolButton()
        self.button.setText(text)
        self.button.setToolTip(tip)
        self.button.setCheckable(True)
        self.tool = QgsMapToolEmitPoint(self.canvas)
        self.tool.canvasClicked.connect(lambda point, _: clicked(point))
        self.tool.deactivated.connect(lambda: sip.isdeleted(self.button) or self.button.setChecked(False))
        self.button.clicked.connect(
            lambda down: self.canvas.setMapTool(self.tool) if down else self.put_down()
        )

    def put_down(self) -> None:
        if not sip.isdeleted(self.tool):
            self.canvas.unsetMapTool(self.tool)

    def nearest(self, layer: QgsVectorLayer | None, point: QgsPointXY) -> tuple[float, Any]:
        """The distance to the feature nearest a click, and that feature; None if none is near."""
        if layer is None:
            return float("inf"), None
        settings, reach = self.canvas.mapSettings(), REACH_PIXELS * self.canvas.mapUnitsPerPixel()
        box = settings.mapToLayerCoordinates(layer, QgsRectangle(point, point).buffered(reach))
        place = QgsGeometry.fromPointXY(settings.mapToLayerCoordinates(layer, point))
        found = ((feature.geometry().distance(place), feature) for feature in layer.getFeatures(box))
        return min(found, key=lambda own: own[0], default=(float("inf"), None))


class PlacePicker(Picker):
    """Adds each click to a list of places, in the CRS of the form's lines. A click near a node is on it."""

    def __init__(self, iface: Any, form: Form, lines: str, key: str) -> None:
        super().__init__(iface, tr("Pick"), tr("Click places on the map"), self._add)
        self._form, self._lines, self._key = form, lines, key

    def _add(self, point: QgsPointXY) -> None:
        form, settings = self._form, self.canvas.mapSettings()
        if (lines := form.layer(self._lines)) is None:
            return
        nodes = form.layer(list(form.pickers)[1])
        if (node := self.nearest(nodes, point)[1]) is not None:
            point = settings.layerToMapCoordinates(nodes, node.geometry().centroid().asPoint())
        place, digits = settings.mapToLayerCoordinates(lines, point), 8 if lines.crs().isGeographic() else 3
        entries = form.value(self._key), f"{place.x():.{digits}f} {place.y():.{digits}f}"
        form.set_value(self._key, "; ".join(filter(None, entries)))
        form.save()


class ZonePicker(PlacePicker):
    """Each time that the button goes down, a new outline begins."""

    def __init__(self, iface: Any, form: Form, lines: str, key: str) -> None:
        super().__init__(iface, form, lines, key)
        self.button.setText(tr("Draw"))
        self.button.setToolTip(tr("Click the zone's corners on the map"))
        self._outline = QgsRubberBand(self.canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self._outline.setColor(QColor(33, 113, 181, 70))
        self.tool.activated.connect(lambda: form.set_value(key, ""))
        self.tool.deactivated.connect(lambda: self._outline.reset(QgsWkbTypes.GeometryType.PolygonGeometry))

    def _add(self, point: QgsPointXY) -> None:
        super()._add(point)
        self._outline.addPoint(point)
