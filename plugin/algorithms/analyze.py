from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ...core.hydraulics.analysis import analyze
from ...core.model.options import Limits
from .base import Parameters
from .parameters import option_parameters, read_options
from .results import ResultAlgorithm


class Analyze(ResultAlgorithm):
    """Finds the pressures and velocities with the pipes as they are: design_mm where it is filled,
    else diam_mm. What breaks a limit is marked in the field verdict."""

    command, title = "analyze", "Analyse a water network"

    def define(self) -> Iterator[Any]:
        yield from self.network_parameters()
        yield from option_parameters(Limits)
        yield from self.output_parameters()

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        network = self.read_network(parameters, context, feedback)
        result = analyze(network, read_options(self, Limits, parameters, context), self.progress)
        return self.deliver(result, parameters, context, feedback)
