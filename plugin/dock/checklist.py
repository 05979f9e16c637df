"""A build's doubts and repairs by topic. A click on one zooms to it."""

from __future__ import annotations

import itertools
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTreeWidget, QTreeWidgetItem

from ...core.model.language import tr
from ...core.model.table import Table

LISTED = 500
"""Of each topic. The layer has them all."""
SCALE = 600
_FEATURE = Qt.ItemDataRole.UserRole


class Checklist(QTreeWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, self._layer_id = iface, ""
        self.setHeaderHidden(True)
        self.currentItemChanged.connect(lambda item, _: self._zoom(item))
        self.itemClicked.connect(lambda item, _: self._zoom(item))

    def show_check(self, check: Table | None, layer: QgsVectorLayer | None = None) -> None:
        self.clear()
        self.setVisible(bool(check))
        if not check or layer is None:
            return
        self._layer_id = layer.id()
        rows = zip(
            *(check.columns[name] for name in ("kind", "topic", "layer", "feature", "message")), check.keys
        )
        for (kind, topic), group in itertools.groupby(rows, lambda row: row[:2]):
            entries = list(group)
            heading = QTreeWidgetItem(self, [f"{tr(kind).capitalize()}: {tr(topic)} ({len(entries)})"])
            for _, _, name, feature, message, key in entries[:LISTED]:
                QTreeWidgetItem(heading, [f"{name} {feature}: {message}" if feature else message]).setData(
                    0, _FEATURE, key
                )
            if len(entries) > LISTED:
                QTreeWidgetItem(heading, [tr("The rest are in the layer check.")])

    def _zoom(self, item: QTreeWidgetItem | None) -> None:
        layer = QgsProject.instance().mapLayer(self._layer_id)
        if item is None or layer is None or (key := item.data(0, _FEATURE)) is None:
            return
        layer.selectByIds([key])
        if layer.getFeature(key).hasGeometry():
            self._iface.mapCanvas().panToSelected(layer)
            self._iface.mapCanvas().zoomScale(SCALE)
