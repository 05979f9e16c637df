"""What the tabs for water and for sewers share once there is a result: colours, the profile, and files to hand over."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QMenu, QPushButton

from ...core.model.display import METRIC, Display
from ...core.model.table import Layers
from ...core.report.results import Results
from .form import Form, combo
from .page import Page
from .viewer import ProfilePicker, Viewer


class DesignPage(Page):
    """A subclass gives `result_tables`, `result_layers` and `colour`, and calls `changed` with each new result."""

    def __init__(self, iface: Any, form: Form, themes: Iterable[str]) -> None:
        super().__init__(iface, form)
        self._results: Results | None = None
        self.viewer, self.profiler, looks = Viewer(self), ProfilePicker(self), QHBoxLayout()
        self.themes = combo(*((theme, theme) for theme in themes))
        self.themes.setToolTip("What the colours of the lines show")
        self.themes.activated.connect(
            lambda _: self.reporting(lambda: self.colour(self.themes.currentData()))
        )
        looks.addWidget(QLabel("Colour by"))
        looks.addWidget(self.themes, 1)
        looks.addWidget(self.profiler.button)
        self.after.addLayout(looks)
        self.menu, more = QMenu(self), QPushButton("More")
        self.menu.setToolTipsVisible(True)
        more.setMenu(self.menu)
        more.setToolTip("Other files and charts")
        self.exports.addWidget(more)

    def offer(self, text: str, tip: str, do: Callable[[], None]) -> Any:
        """An entry under More."""
        action = self.menu.addAction(text)
        action.setToolTip(tip)
        action.triggered.connect(lambda: self.reporting(do))
        return action

    def result_tables(self) -> Layers:
        raise NotImplementedError

    def result_layers(self) -> dict[str, QgsVectorLayer]:
        raise NotImplementedError

    def colour(self, theme: str) -> None:
        raise NotImplementedError

    def display(self) -> Display:
        return METRIC

    def results(self) -> Results:
        self._results = self._results or Results(self.result_tables())
        return self._results

    def changed(self) -> None:
        self._results = None
        self.profiler.put_down()
        self.viewer.hide()
        self.themes.setCurrentIndex(0)
