"""The dock: run, stop, and show what came of it."""

from __future__ import annotations

import html
import shutil
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsApplication, QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...core.examples import town
from ...core.formats import summary
from ...core.formats.output import write_result
from ...core.formats.styles import THEMES, pipe_style, styles_for
from ...core.formats.text import replacing
from ...core.model.errors import CaudalError, Fault, InputError
from ...core.model.options import Limits, SizeOptions
from ...core.model.result import Result
from ...core.sizing.design import in_case
from ..algorithms.analyze import Analyze
from ..algorithms.size import Size
from ..compat import icon, plain
from ..snapshot import Snapshot
from ..styling import apply_style
from .chart import Chart
from .form import IN_PLACE, Form
from .packages import fresh_path, load_package
from .run import Run
from .writeback import Refused, write_back

GOOD, BAD = "#1a7f4b", "#d1242f"
WELCOME = "Choose the layers, a catalogue and a minimum pressure, and press Run. Or open the example."


class Dock(QgsDockWidget):
    run_ended = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__("Caudal", iface.mainWindow())
        self.setObjectName("CaudalDock")
        self._iface, self.form = iface, Form()
        self.run: Run | None = None
        self._shown: dict[str, str] = {}
        """The ids of the layers that hold the last results, by parameter name."""
        self._place = 0
        self._last: tuple[list[Result], Mapping[str, Snapshot]] | None = None
        self._lay_out()
        self._timer = QTimer(self, interval=100, timeout=self._show_progress)
        project = QgsProject.instance()
        self._connections = [
            (project.cleared, self._project_changed),
            (project.readProject, self._project_changed),
            (project.layersAdded, self.form.suggest),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self.form.preset_chosen.connect(
            lambda source: self.reporting(partial(self.form.apply_preset, source))
        )
        self.form.layers_changed.connect(self._refresh)
        for picker in self.form.pickers.values():
            picker.layerChanged.connect(lambda _: self._shown.clear())
        self._project_changed()

    def _lay_out(self) -> None:
        def button(
            row: QHBoxLayout, text: str, tip: str, do: Callable[[], None], image: str = ""
        ) -> QPushButton:
            made = QPushButton(icon(image), text) if image else QPushButton(text)
            made.setToolTip(tip)
            made.clicked.connect(lambda: self.reporting(do))
            row.addWidget(made)
            return made

        top, actions, colours = QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        top.addStretch()
        self.example_button = button(
            top, "Open the example", "An invented town, ready to run", self.open_example, "example"
        )
        self.run_button = button(
            actions, "Run", "Find the cheapest diameters", lambda: self._start(Size), "size"
        )
        self.analyze_button = button(
            actions, "Analyse", "Check the pipes as they are", lambda: self._start(Analyze), "analyze"
        )
        self.stop_button = button(actions, "Stop", "Take the best design so far", self._stop)
        colours.addWidget(QLabel("Colour by"))
        self.theme_buttons = {
            theme: button(
                colours, theme.capitalize(), f"Colour the pipes by {theme}", partial(self._colour, theme)
            )
            for theme in THEMES
        }
        self.bar, self.report, scroll = QProgressBar(), QTextBrowser(), QScrollArea()
        scroll.setWidget(self.form)
        scroll.setWidgetResizable(True)
        scroll.setMinimumWidth(self.form.minimumSizeHint().width() + 40)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        column.addLayout(top)
        column.addWidget(scroll, 3)
        column.addLayout(actions)
        column.addWidget(self.bar)
        column.addWidget(self.report, 2)
        self.chart, self.cases = Chart(), QComboBox()
        self.chart.chosen.connect(lambda place: self.reporting(partial(self._switch, place, None)))
        self.cases.activated.connect(
            lambda _: self.reporting(partial(self._switch, self._place, self.cases.currentData()))
        )
        column.addWidget(self.chart)
        column.addWidget(self.cases)
        column.addLayout(colours)

    def reporting(self, do: Callable[[], None]) -> None:
        """Do something, and show any fault in the dock."""
        try:
            do()
        except CaudalError as error:
            self.setUserVisible(True)
            self._say("Nothing was changed.", BAD, str(error).split("\n"))

    def _say(
        self, headline: str, colour: str, lines: Iterable[Any] = (), warnings: Iterable[Fault] = ()
    ) -> None:
        texts = [
            f'<b style="color:{colour}">{html.escape(headline)}</b>',
            *(html.escape(str(line)) for line in lines),
        ]
        texts += [f"<b>Warning:</b> {html.escape(str(warning))}" for warning in warnings]
        self.report.setHtml("".join(f'<p style="margin:0 0 5px 0">{text}</p>' for text in texts))

    def _refresh(self) -> None:
        idle, pipes = self.run is None, self._coloured_pipes()
        for widget in (self.form, self.run_button, self.analyze_button, self.example_button):
            widget.setEnabled(idle)
        self.stop_button.setEnabled(not idle)
        self.bar.setVisible(not idle)
        designs = self._last[0] if self._last and idle else []
        self.chart.set_designs(
            [(d.summary["resilience"], d.summary["cost"]) for d in designs if len(designs) > 1], self._place
        )
        self.cases.setVisible(bool(designs) and self.cases.count() > 1)
        for button in self.theme_buttons.values():
            button.setEnabled(pipes is not None)

    def _project_changed(self, *_: Any) -> None:
        self._abandon()
        self.form.restore()
        self.report.setPlainText(WELCOME)
        self._refresh()

    def _abandon(self) -> None:
        run, self.run, self._last = self.run, None, None
        self._timer.stop()
        if run is not None and not sip.isdeleted(run):
            run.cancel()

    def shut_down(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._abandon()

    def network_parameters(self) -> dict[str, Any]:
        """For the other algorithms' dialogs: the last design, also where it went to a GeoPackage of its own."""
        parameters, project = self.form.network_parameters(), QgsProject.instance()
        elsewhere = self._shown and self._shown["PIPES"] != parameters.get("PIPES")
        return (
            dict(self._shown)
            if elsewhere and set(self._shown.values()) <= set(project.mapLayers())
            else parameters
        )

    def open_example(self) -> None:
        town.write_example(path := fresh_path("caudal-example"))
        layers = load_package(path, "Example town", hidden=("streets", "blocks", "hydrants"))
        for key in self.form.inputs:
            self.form.set_value(key, "")
        for role, picker in self.form.pickers.items():
            picker.setLayer(layers[role])
        for key, value in (("MIN_PRESSURE", town.MIN_PRESSURE), ("MAX_VELOCITY", town.MAX_VELOCITY)):
            self.form.set_value(key, f"{value:g}")
        self.form.set_value("CATALOG", town.CATALOG)
        self.form.save()
        self.setUserVisible(True)
        self._say("The example town is ready: press Run.", GOOD, [f"It is saved in {path}."])
        QTimer.singleShot(0, lambda: self._zoom_to(layers["pipes"]))  # once the project has taken its CRS

    def _zoom_to(self, layer: QgsVectorLayer) -> None:
        if not sip.isdeleted(layer):
            canvas = self._iface.mapCanvas()
            canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
            canvas.zoomByFactor(1.08)

    def _start(self, kind: type[Size] | type[Analyze]) -> None:
        self.form.save()
        parameters = {
            **self.form.network_parameters(Limits, SizeOptions),
            "CATALOG": self.form.value("CATALOG"),
        }
        parameters["ONLY_SELECTED"] = bool(self.form.value("ONLY_SELECTED"))
        needed = {"PIPES": "Choose the pipe layer.", "NODES": "Choose the node layer."}
        if kind is Size:
            needed.update(CATALOG="Choose a catalogue.", MIN_PRESSURE="Type the minimum pressure.")
        if missing := [advice for key, advice in needed.items() if parameters.get(key, "") == ""]:
            raise InputError("\n".join(missing))
        self.run = run = Run(kind(), parameters)
        self._last = None
        for signal in (run.taskCompleted, run.taskTerminated):
            signal.connect(self._ended)
        self.report.setPlainText("Working. You can go on using QGIS.")
        self._show_progress()
        self._refresh()
        self._timer.start()
        QgsApplication.taskManager().addTask(run)

    def _stop(self) -> None:
        if self.run is not None:
            self.run.algorithm.progress.stop = True

    def _show_progress(self) -> None:
        if self.run is not None:
            progress = self.run.algorithm.progress
            self.bar.setValue(int(100 * progress.fraction))
            self.bar.setFormat(
                "Working…" if progress.best_cost is None else f"Best cost so far: {progress.best_cost:,.2f}"
            )

    def _ended(self) -> None:
        if (run := self.run) is None or self.sender() is not run:
            return
        self._timer.stop()
        algorithm = run.algorithm
        if (result := algorithm.result) is None:
            self._say("Nothing was changed.", BAD, (run.failure or "The run was cancelled.").split("\n"))
            self._select(getattr(algorithm.error, "faults", ()), algorithm.snapshots)
        else:
            self._last, self._place = ([result, *result.alternatives], algorithm.snapshots), 0
            self.reporting(partial(self._deliver, result, algorithm.snapshots, run.package))
        self.run = None
        self._refresh()
        self.run_ended.emit()

    def _switch(self, place: int, case: str | None) -> None:
        """Apply another of the last run's designs, or show another load case."""
        if self._last:
            (designs, snapshots), self._place = self._last, place
            self._deliver(in_case(designs[place], case) if case else designs[place], snapshots)
            self._refresh()

    def _deliver(
        self, result: Result, snapshots: Mapping[str, Snapshot], package: Path | None = None
    ) -> None:
        """`package` holds the result already."""
        failed = result.cost is not None and not result.feasible
        layers, notes = {}, []
        if self.form.value("DESTINATION") == IN_PLACE and not failed:
            try:
                layers = write_back(result, snapshots)
                notes.append("The results are in your layers, as one edit each: save the layers, or undo.")
            except Refused as reason:
                notes.append(str(reason))
        if self._last is None:  # the project was closed meanwhile
            return
        styles = styles_for(result)
        for role, layer in layers.items():
            apply_style(layer, styles[role])
        if not layers:
            name = "nearest" if failed else "analysis" if result.cost is None else "design"
            path = fresh_path(f"caudal-{name}", QgsProject.instance().mapLayer(snapshots["pipes"].layer_id))
            if package:
                with replacing(path) as scratch:
                    shutil.copyfile(package, scratch)
            else:
                write_result(result, path)
            layers = load_package(
                path, "Nearest design (FAILS)" if failed else path.stem, hidden=("hydrants",)
            )
            notes.append(
                f"Your layers are unchanged. The {'nearest design is' if failed else 'results are'} in {path}."
            )
        self._shown.update({role.upper(): layers[role].id() for role in self.form.pickers})
        self.cases.clear()
        for case in result.summary["cases"]:
            self.cases.addItem(f"Showing the case: {case}", case)
        self.cases.setCurrentIndex(max(self.cases.findData(result.limits.show_case), 0))
        if failed:
            self._select(result.violations, snapshots)
        lines = [*result.violations, *summary.figures(result), *notes]
        self._say(summary.headline(result), GOOD if result.feasible else BAD, lines, result.warnings)

    @staticmethod
    def _select(faults: Iterable[Fault], snapshots: Mapping[str, Snapshot]) -> None:
        for role, snapshot in snapshots.items():
            keys = [
                snapshot.features[row].id() for fault in faults if fault.role == role for row in fault.rows
            ]
            if keys and (layer := QgsProject.instance().mapLayer(snapshot.layer_id)) is not None:
                layer.selectByIds(keys)

    def _coloured_pipes(self) -> QgsVectorLayer | None:
        candidates = QgsProject.instance().mapLayer(self._shown.get("PIPES", "")), self.form.layer("pipes")
        names = {field for field, _ in THEMES.values()}
        return next((c for c in candidates if c is not None and names <= set(c.fields().names())), None)

    def _colour(self, theme: str) -> None:
        if (layer := self._coloured_pipes()) is None:
            return
        names = [field for field, _ in THEMES.values()] + ["split_mm"] * (
            "split_mm" in layer.fields().names()
        )
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        rows = [[plain(feature[name]) for name in names] for feature in layer.getFeatures(request)]
        values = np.array(rows, float).reshape(-1, len(names)).T
        apply_style(layer, pipe_style(dict(zip(names, values)), self.form.options(Limits), theme))
