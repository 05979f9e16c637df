"""The base of the algorithms that read a network from layers."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...core.formats import geopackage
from ...core.formats.fields import ROLES
from ...core.formats.network import build_network
from ...core.model.errors import InputError
from ...core.model.network import Network
from ...core.model.options import NetworkOptions
from ...core.model.progress import Progress
from ...core.model.table import Layers
from ..snapshot import Snapshot, loaded_from, package_of
from .base import Algorithm, Parameters
from .parameters import advanced, field_parameters, mappable_fields, option_parameters, read_options

ORIGIN = "caudal/origin"
"""On a temporary output layer: the options and the GeoPackage of the network that it is a copy from."""
_TABLE = QgsProcessing.SourceType.TypeVector
COMPANIONS = {"pumps": "Pumps", "control_valves": "Control valves", "curves": "Pump and valve curves"}


class FeedbackProgress(Progress):
    """Cancel in Processing discards a run; the dock's Stop sets `stop`, which keeps the best so far."""

    def __init__(self) -> None:
        self.feedback: QgsProcessingFeedback | None = None
        self.stop, self.fraction = False, 0.0
        self.best_cost: float | None = None

    def update(self, fraction: float, best_cost: float | None = None) -> None:
        if self.feedback and int(100 * fraction) != int(100 * self.fraction):
            self.feedback.setProgress(100 * fraction)
            if best_cost != self.best_cost and best_cost is not None:
                self.feedback.setProgressText(f"Best cost so far: {best_cost:,.2f}")
        self.fraction, self.best_cost = fraction, best_cost

    def stopped(self) -> bool:
        return self.stop or bool(self.feedback and self.feedback.isCanceled())


class NetworkAlgorithm(Algorithm):
    """The layers are taken in `prepareAlgorithm`, in the main thread; the worker never touches them."""

    def __init__(self) -> None:
        super().__init__()
        self.snapshots: dict[str, Snapshot] = {}
        self.progress = FeedbackProgress()
        self.package: Path | None = None
        self._settings: dict[str, Any] = {}

    def network_parameters(self) -> Iterator[Any]:
        yield QgsProcessingParameterFeatureSource("PIPES", "Pipes", [_TABLE])
        yield QgsProcessingParameterFeatureSource("NODES", "Nodes", [_TABLE])
        yield from option_parameters(NetworkOptions)
        for role, title in COMPANIONS.items():
            parameter = QgsProcessingParameterFeatureSource(role.upper(), title, [_TABLE], optional=True)
            parameter.setHelp(
                f"If left empty, the layer '{role}' in the pipes' GeoPackage is used, if there is one."
            )
            yield advanced(parameter)
        yield from field_parameters()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, _: QgsProcessingFeedback
    ) -> bool:
        with self.plain_errors():
            for role in ROLES:
                given = self.parameterDefinition(role.upper()) and parameters.get(role.upper()) not in (
                    None,
                    "",
                )
                if given or role in ("pipes", "nodes"):
                    layer, self.snapshots[role] = self._take(role.upper(), parameters, context)
                    if role == "pipes":
                        package, inherited = package_of(layer), json.loads(layer.customProperty(ORIGIN, "{}"))
            self.package = (
                package[0] if package else Path(inherited["package"]) if inherited.get("package") else None
            )
            self._settings = (
                geopackage.read_settings(package[0]) if package else inherited.get("settings", {})
            )
            if self.package:
                self._take_companions(self.package, context)
        return True

    def _take(
        self, name: str, parameters: Parameters, context: QgsProcessingContext
    ) -> tuple[QgsVectorLayer, Snapshot]:
        value = parameters.get(name)
        if narrowed := isinstance(value, QgsProcessingFeatureSourceDefinition):
            source = value.source.valueAsString(context.expressionContext())[0]
            layer = QgsProcessingUtils.mapLayerFromString(source, context)
        else:
            layer = self.parameterAsVectorLayer(parameters, name, context)
        if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
            raise InputError(f"{self.parameterDefinition(name).description()}: choose a layer that opens.")
        if not narrowed:
            return layer, Snapshot(layer)
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        chosen = self.parameterAsSource(parameters, name, context)
        return layer, Snapshot(layer, list(chosen.getFeatures(QgsFeatureRequest(), unchecked)))

    def _take_companions(self, path: Path, context: QgsProcessingContext) -> None:
        """The network's other layers, from the project if they are open there, so that unsaved edits count."""
        with geopackage.reading(path) as database:
            names = geopackage.by_role(geopackage.layer_names(database))
        for role, name in names.items():
            if role not in self.snapshots:
                layer = loaded_from(path, name, context.project())
                if layer is None:
                    layer = QgsVectorLayer(
                        f"{path}|layername={name}", name, "ogr", QgsVectorLayer.LayerOptions(False)
                    )
                self.snapshots[role] = Snapshot(layer)

    def read_network(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Network:
        self.progress.feedback = feedback
        fields: dict[str, dict[str, str]] = {}
        for key, role, field in mappable_fields():
            if own := self.parameterAsString(parameters, key, context):
                fields.setdefault(role, {})[field.name] = own
        tables = {role: snapshot.read() for role, snapshot in self.snapshots.items()}
        layers = Layers(tables, self._settings)
        return build_network(layers, read_options(self, NetworkOptions, parameters, context), fields)
