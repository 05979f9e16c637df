"""The dock's inputs. Their values are Processing parameters, and are kept in the QGIS project."""

from __future__ import annotations

import json
from functools import partial
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QToolButton,
    QWidget,
)

from ...core.formats.catalog import catalog_names
from ...core.formats.fields import NO_FIELD, match_fields, role_of
from ...core.formats.geopackage import read_settings
from ...core.formats.presets import FOLDER as PRESETS
from ...core.formats.presets import preset_names, read_limits
from ...core.model.errors import InputError, together
from ...core.model.options import Limits, NetworkOptions, Option, Options, SizeOptions
from ..algorithms.parameters import CSV_FILTER, MAPPED_ROLES, mappable_fields
from ..snapshot import package_of

SETTINGS_VERSION = 1
ENTRY = ("caudal", "settings")
IN_PLACE, NEW_PACKAGE = "layers", "package"


def _combo(*items: tuple[str, str]) -> QComboBox:
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
    for text, value in items:
        box.addItem(text, value)
    return box


def _typed(spec: Option, text: str) -> Any:
    """Either decimal mark will do. Text that is no number is left for the option to object to."""
    try:
        return text if spec.kind is str else spec.kind(text.replace(",", "."))
    except ValueError:
        return text


class Form(QWidget):
    layers_changed = pyqtSignal()
    preset_chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.inputs: dict[str, QComboBox | QLineEdit] = {}
        self.pickers = {role: QgsMapLayerComboBox() for role in MAPPED_ROLES}
        self._stored: dict[str, str] = {}
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        filters = QgsMapLayerProxyModel.Filter
        for (role, picker), shape in zip(self.pickers.items(), (filters.LineLayer, filters.PointLayer)):
            picker.setFilters(shape | filters.NoGeometry)
            picker.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            picker.layerChanged.connect(lambda _, role=role: self._list_fields(role))
            picker.activated.connect(lambda _: self.save())
            rows.addRow(role.capitalize(), picker)
        fields = self._group(rows, "Fields")
        for key, role, field in mappable_fields():
            self._add(
                fields,
                f"{role[:-1].capitalize()}: {field.label.split(' (')[0].lower()}",
                key,
                _combo(),
                field.label,
            )
        self._add_catalog(rows)
        presets = _combo(("none", ""), *((name, name) for name in preset_names()), ("From a file…", NO_FIELD))
        presets.setToolTip("Fills in the limits. Each preset's file names its source.")
        presets.activated.connect(lambda _: self.preset_chosen.emit(presets.currentData()))
        rows.addRow("Limit preset", presets)
        folded: dict[type[Options], QFormLayout] = {
            group: QFormLayout() for group in (Limits, SizeOptions, NetworkOptions)
        }
        for group, inner in folded.items():
            for name, spec, default in group.described():
                if name != "show_case":  # the dock offers the cases after a run
                    editor = self._editor(spec, default)
                    self._add(inner if spec.advanced else rows, spec.title, name.upper(), editor, spec.help)
        destinations = _combo(("Into these layers", IN_PLACE), ("Into a new GeoPackage", NEW_PACKAGE))
        self._add(
            rows,
            "Results",
            "DESTINATION",
            destinations,
            "Results go into fields of their own; yours are kept.",
        )
        selection = _combo(("no", ""), ("yes", "yes"))
        self._add(
            folded[SizeOptions],
            "Size only the selection",
            "ONLY_SELECTED",
            selection,
            "The other pipes stay.",
        )
        for title, inner in zip(("Design rules and load cases", "Sizing", "Hydraulics"), folded.values()):
            self._group(rows, title, inner)

    def apply_preset(self, source: str) -> None:
        if source == NO_FIELD:
            source = QFileDialog.getOpenFileName(self, "Limit preset", str(PRESETS), CSV_FILTER)[0]
        if source:
            for name, value in vars(read_limits(source)).items():
                if name.upper() in self.inputs:
                    text = (
                        "yes" if value is True else f"{value:g}" if isinstance(value, float) else value or ""
                    )
                    self.set_value(name.upper(), text)
            self.save()

    @staticmethod
    def _group(rows: QFormLayout, title: str, inner: QFormLayout | None = None) -> QFormLayout:
        box, inner = QgsCollapsibleGroupBoxBasic(title), QFormLayout() if inner is None else inner
        inner.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        box.setLayout(inner)
        box.setCollapsed(True)
        rows.addRow(box)
        return inner

    @staticmethod
    def _editor(spec: Option, default: Any) -> QComboBox | QLineEdit:
        if spec.kind is bool:
            return _combo(("no", ""), ("yes", "yes"))
        if spec.choices:
            unset = [("not set", "")] if default is None else []
            return _combo(*unset, *((choice, choice) for choice in spec.choices))
        editor = QLineEdit()
        editor.setPlaceholderText(f"{default:g}" if default else "not set")
        return editor

    def _add(
        self, rows: QFormLayout, label: str, key: str, editor: Any, tip: str, holder: Any = None
    ) -> None:
        self.inputs[key] = editor
        editor.setToolTip(tip)
        (editor.activated if isinstance(editor, QComboBox) else editor.editingFinished).connect(
            lambda *_: self.save()
        )
        rows.addRow(label, editor if holder is None else holder)

    def _add_catalog(self, rows: QFormLayout) -> None:
        catalog = _combo(
            ("Choose a price list…", ""), *((f"{name} (example)", name) for name in catalog_names())
        )
        browse, holder = QToolButton(), QHBoxLayout()
        browse.setText("…")
        browse.setToolTip("Choose your own CSV file")
        browse.clicked.connect(self._browse)
        holder.addWidget(catalog, 1)
        holder.addWidget(browse)
        self._add(
            rows,
            "Catalogue",
            "CATALOG",
            catalog,
            "A CSV file with diameter_mm (internal) and cost_per_m.",
            holder,
        )

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(
            self, "Catalogue", QgsProject.instance().homePath(), CSV_FILTER
        )[0]:
            self.set_value("CATALOG", path)
            self.save()

    def layer(self, role: str) -> QgsVectorLayer | None:
        return self.pickers[role].currentLayer()

    def value(self, key: str) -> str:
        editor = self.inputs[key]
        return (editor.currentData() or "") if isinstance(editor, QComboBox) else editor.text().strip()

    def set_value(self, key: str, value: str) -> None:
        editor = self.inputs[key]
        if isinstance(editor, QLineEdit):
            editor.setText(value)
            return
        if value and editor.findData(value) < 0:
            editor.addItem(value.replace("\\", "/").rpartition("/")[2], value)
        editor.setCurrentIndex(max(editor.findData(value), 0))

    def _list_fields(self, role: str) -> None:
        """The first entry of each list shows what is matched automatically."""
        layer = self.layer(role)
        names, package = layer.fields().names() if layer is not None else [], package_of(layer)
        try:
            stored = read_settings(package[0]).get("fields", {}).get(role) if package else None
        except InputError:  # a run reports it
            stored = None
        matched = match_fields(role, names, stored)
        for key, its_role, field in mappable_fields():
            if its_role == role:
                box, chosen = self.inputs[key], self.value(key)
                box.clear()
                box.addItem(f"automatic: {matched.get(field.name, 'none')}", "")
                for text, value in (("none", NO_FIELD), *zip(names, names)):
                    box.addItem(text, value)
                self.set_value(key, chosen if chosen in names else "")
        self.layers_changed.emit()

    def suggest(self, layers: list[Any]) -> None:
        """Pick newly added layers by their names, unless the user has chosen."""
        for layer in layers:
            role = role_of(layer.name())
            chosen = QgsProject.instance().mapLayer(self._stored.get(role or "", ""))
            if role in self.pickers and isinstance(layer, QgsVectorLayer) and chosen is None:
                self.pickers[role].setLayer(layer)

    def options(self, group: type[Options]) -> Any:
        texts = (
            (name, spec, self.value(name.upper()))
            for name, spec, _ in group.described()
            if name != "show_case"
        )
        return group(**{name: _typed(spec, text) for name, spec, text in texts if text})

    def network_parameters(self, *groups: type[Options]) -> dict[str, Any]:
        """Raises `InputError` for what was typed wrongly."""
        parameters = {
            role.upper(): layer.id() for role in self.pickers if (layer := self.layer(role)) is not None
        }
        parameters.update({key: self.value(key) for key, _, _ in mappable_fields() if self.value(key)})
        groups = (NetworkOptions, *groups)
        for options in together(*(partial(self.options, group) for group in groups)):
            parameters.update({name.upper(): value for name, value in options.given().items()})
        return parameters

    def save(self) -> None:
        project = QgsProject.instance()
        if self._read_entry().get("version", 0) > SETTINGS_VERSION:
            return
        values = {key: self.value(key) for key in self.inputs if self.value(key)}
        if values.get("CATALOG", "") not in ("", *catalog_names()):
            values["CATALOG"] = project.writePath(values["CATALOG"])
        self._stored = {role: layer.id() for role in self.pickers if (layer := self.layer(role)) is not None}
        project.writeEntry(
            *ENTRY, json.dumps({"version": SETTINGS_VERSION, "layers": self._stored, "values": values})
        )

    @staticmethod
    def _read_entry() -> dict[str, Any]:
        try:
            return dict(json.loads(QgsProject.instance().readEntry(*ENTRY, "{}")[0]))
        except (ValueError, TypeError):
            return {}

    def restore(self) -> None:
        project, entry = QgsProject.instance(), self._read_entry()
        self._stored, values = entry.get("layers", {}), entry.get("values", {})
        self.suggest(list(project.mapLayers().values()))
        for role, picker in self.pickers.items():
            if (layer := project.mapLayer(self._stored.get(role, ""))) is not None:
                picker.setLayer(layer)
            self._list_fields(role)
        if values.get("CATALOG", "") not in ("", *catalog_names()):
            values["CATALOG"] = project.readPath(values["CATALOG"])
        for key in self.inputs:
            self.set_value(key, values.get(key, ""))
