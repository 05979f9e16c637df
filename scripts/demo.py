"""Run by scripts/demo: sizes the example town through Processing, then saves a project and a map."""

import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsReferencedRectangle,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

import caudal


def run(name, **parameters):
    feedback = QgsProcessingFeedback()
    algorithm = QgsApplication.processingRegistry().algorithmById(f"caudal:{name}")
    outputs, succeeded = algorithm.run(parameters, QgsProcessingContext(), feedback)
    print(feedback.textLog(), end="")
    if not succeeded:
        sys.exit(1)
    return outputs


def draw(project, layers, caption, path):
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(270, 170))
    view, legend = QgsLayoutItemMap(layout), QgsLayoutItemLegend(layout)
    title, scale = QgsLayoutItemLabel(layout), QgsLayoutItemScaleBar(layout)
    boxes = {
        view: (0, 0, 215, 170),
        title: (218, 4, 50, 26),
        legend: (216, 28, 52, 120),
        scale: (220, 150, 40, 9),
    }
    for item, box in boxes.items():
        layout.addLayoutItem(item)
        item.attemptSetSceneRect(QRectF(*box))
    view.setCrs(project.crs())
    view.zoomToExtent(layers["pipes"].extent().buffered(45))
    title.setText(caption)
    title.setFont(QFont("Open Sans", 10, QFont.Weight.Bold))
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    for name, heading in (("pipes", "Velocity"), ("nodes", "Pressure")):
        legend.model().rootGroup().addLayer(layers[name]).setCustomProperty("legend/title-label", heading)
    legend.setLinkedMap(view)
    legend.setLegendFilterByMapEnabled(True)
    for style in (QgsLegendStyle.Subgroup, QgsLegendStyle.SymbolLabel):
        legend.setStyleFont(style, QFont("Open Sans", 9))
    scale.setLinkedMap(view)
    scale.setStyle("Line Ticks Up")
    scale.setUnitsPerSegment(100)
    scale.setNumberOfSegments(2)
    scale.setUnitLabel("m")
    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=130).save(str(path)):
        sys.exit(f"{path} could not be written.")


def main(folder):
    from caudal.core.examples import town
    from caudal.plugin.dock.packages import load_package

    package = folder / "town.gpkg"
    run("example", OUTPUT=str(package))
    outputs = run(
        "size",
        PIPES=f"{package}|layername=pipes",
        NODES=f"{package}|layername=nodes",
        CATALOG=town.CATALOG,
        MIN_PRESSURE=town.MIN_PRESSURE,
        MAX_VELOCITY=town.MAX_VELOCITY,
        OUTPUT_PACKAGE=str(folder / "design.gpkg"),
    )
    project = QgsProject.instance()
    load_package(package, "Example town", hidden=("streets", "blocks", "hydrants", "pipes", "nodes"))
    layers = load_package(folder / "design.gpkg", "Design", hidden=("hydrants",))
    project.setCrs(layers["pipes"].crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(layers["pipes"].extent(), project.crs())
    )
    if not project.write(str(folder / "design.qgz")):
        sys.exit(project.error())
    limits = f"Pressure at least {town.MIN_PRESSURE:g} m\nVelocity up to {town.MAX_VELOCITY:g} m/s"
    draw(project, layers, f"Example town\nCost {outputs['COST']:,.0f}\n{limits}", folder / "design.png")
    project.clear()
    print(f"Wrote design.gpkg, design.qgz and design.png in {folder}")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    plugin = caudal.classFactory(None)
    plugin.initProcessing()
    main(Path(sys.argv[1]).resolve())
    plugin.unload()
    application.exitQgis()
