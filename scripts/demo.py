"""Run by scripts/demo: sizes the example town through Processing, then saves a project and a map."""

import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsReferencedRectangle,
)

import caudal


def run(name, **parameters):
    feedback = QgsProcessingFeedback()
    algorithm = QgsApplication.processingRegistry().algorithmById(f"caudal:{name}")
    outputs, succeeded = algorithm.run(parameters, QgsProcessingContext(), feedback)
    print(feedback.textLog(), end="")
    if not succeeded:
        sys.exit(1)
    return outputs


def main(folder):
    from caudal.core.examples import town
    from caudal.plugin.dock.packages import load_package
    from caudal.plugin.layouts import plan_sheet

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
    devices = ("hydrants", "valves")
    load_package(package, "Example town", hidden=("streets", "blocks", "pipes", "nodes", *devices))
    layers = load_package(folder / "design.gpkg", "Design", hidden=devices)
    project.setCrs(layers["pipes"].crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(layers["pipes"].extent(), project.crs())
    )
    if not project.write(str(folder / "design.qgz")):
        sys.exit(project.error())
    limits = f"Pressure at least {town.MIN_PRESSURE:g} m\nVelocity up to {town.MAX_VELOCITY:g} m/s"
    headings = {layers["pipes"]: "Velocity", layers["nodes"]: "Pressure"}
    sheet = plan_sheet(headings, "Example town", [f"Cost {outputs['COST']:,.0f}", limits])
    if not QgsLayoutExporter(sheet).renderPageToImage(0, dpi=130).save(str(folder / "design.png")):
        sys.exit(f"{folder / 'design.png'} could not be written.")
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
