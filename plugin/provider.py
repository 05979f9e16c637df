"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.analyze import Analyze
from .algorithms.build import Build
from .algorithms.compare import Compare
from .algorithms.create import Create
from .algorithms.deliverables import Profile, Quantities, Report
from .algorithms.example import Example
from .algorithms.export import Export
from .algorithms.fireflow import FireFlow
from .algorithms.flush import Flush
from .algorithms.import_model import ImportModel
from .algorithms.sewer import Sewer
from .algorithms.size import Size
from .compat import icon


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "caudal"

    def name(self) -> str:
        return "Caudal"

    def icon(self) -> QIcon:
        return icon("caudal")

    def loadAlgorithms(self) -> None:
        for algorithm in (
            Build,
            Create,
            Size,
            Compare,
            Analyze,
            FireFlow,
            Flush,
            Sewer,
            ImportModel,
            Export,
            Report,
            Quantities,
            Profile,
            Example,
        ):
            self.addAlgorithm(algorithm())
