"""The command line's flags, made from the option groups."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, TypeVar

from ..formats.fields import MAP_ROLES, SEWER_ROLES
from ..formats.presets import SEWER_FOLDER, preset_names
from ..model.flush_options import FlushOptions
from ..model.map_options import BuildOptions
from ..model.options import ExampleOptions, FireOptions, Limits, NetworkOptions, Options, SizeOptions
from ..model.sewer_options import SewerOptions, SewerRules

Group = TypeVar("Group", bound=Options)
EXIT_CODES = "Exit codes: 0 done; 1 no design meets the limits, or the solve failed; 2 bad input."


def options_from(arguments: argparse.Namespace, group: type[Group]) -> Group:
    return group(**{name: getattr(arguments, name) for name, _, _ in group.described()})


def _add_options(parser: Any, group: type[Options], required: str = "") -> None:
    for name, spec, default in group.described():
        text = f"{spec.title}. {spec.help}" + ("" if default is None else f" Default: {default}.")
        if spec.kind is bool:
            flag = "--" + name.replace("_", "-")
            parser.add_argument(flag, action="store_true", default=default, help=f"{spec.title}. {spec.help}")
            continue
        parser.add_argument(
            "--" + name.replace("_", "-"),
            type=spec.kind,
            default=default,
            choices=spec.choices or None,
            required=name == required,
            metavar=None if spec.choices else "TEXT" if spec.kind is str else "N",
            help=text.replace("%", "%%").replace("°", "").replace("²", "2"),
        )


def _field_choice(text: str) -> tuple[str, str, str]:
    target, _, own = text.partition("=")
    role, _, name = target.partition(".")
    if not (role and name and own):
        raise argparse.ArgumentTypeError("write it as in nodes.elev_m=COTA")
    return role, name, own


def _add_layer_flags(group: Any) -> None:
    group.add_argument("--crs", help="The CRS of layers that have none, such as EPSG:32717.")
    for name, text in (
        ("field", "Read NAME from your FIELD, as in nodes.elev_m=COTA; - for none."),
        ("unit", "The unit of a field, as in pipes.diam_mm=in, nodes.elev_m=ft or nodes.demand_lps=m3/h."),
    ):
        metavar = f"LAYER.NAME={name.upper()}"
        group.add_argument(
            f"--{name}", type=_field_choice, action="append", default=[], metavar=metavar, help=text
        )


def layer_choices(arguments: argparse.Namespace) -> dict[str, Any]:
    """The readers' arguments `fields`, `units` and `crs`."""
    choices: dict[str, Any] = {"fields": {}, "units": {}, "crs": arguments.crs}
    for kind in ("field", "unit"):
        for role, name, own in getattr(arguments, kind):
            choices[f"{kind}s"].setdefault(role, {})[name] = own
    return choices


def _add_map_layers(parser: Any, roles: dict[str, tuple[str, str]], metavar: str, text: str) -> None:
    """The first role is the lines', which need no flag."""
    lines, *others = roles
    parser.add_argument(lines, metavar=metavar, help=text)
    group = parser.add_argument_group("other layers, each a GIS file or FILE.gpkg:LAYER")
    for role in others:
        group.add_argument(f"--{role}", metavar="LAYER", help=roles[role][1])
    group.add_argument("--raster", metavar="FILE", help="Ground levels, in any CRS.")
    _add_layer_flags(group)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "caudal", description="Least-cost design of water networks and sewers.", epilog=EXIT_CODES
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, text: str, output: str = "OUT.gpkg", reads: bool = True
    ) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=text, description=text, epilog=EXIT_CODES, allow_abbrev=False)
        own.add_argument(
            "-o", "--output", type=Path, required=True, metavar=output, help="The file to write."
        )
        own.add_argument(
            "--summary", type=Path, metavar="FILE.json", help="Also write the main figures here."
        )
        if reads:
            own.add_argument(
                "network",
                metavar="NETWORK",
                help="A GeoPackage, .inp or .xlsx, or a folder of shapefiles or tables.",
            )
            group = own.add_argument_group("reading the network")
            group.add_argument("--node-data", metavar="CSV", help="Node fields, joined by id.")
            group.add_argument("--pipe-data", metavar="CSV", help="Pipe fields, joined by id.")
            _add_layer_flags(group)
            _add_options(group, NetworkOptions)
        return own

    building = command("build", "A network from lines, terrain and parcels.", reads=False)
    _add_map_layers(building, MAP_ROLES, "LINES", "Mains or streets: a GIS file, or FILE.gpkg:LAYER.")
    _add_options(building, BuildOptions)
    command("create", "Empty layers to draw a network in.", reads=False).add_argument(
        "--crs", required=True, help="Such as EPSG:32717."
    )
    analysis = command("analyze", "Pressures and velocities with the pipes as they are.")
    sizing = command("size", "The cheapest diameters that meet the limits.")
    sizing.add_argument(
        "--catalog",
        required=True,
        metavar="FILE|NAME",
        help="A CSV or .xlsx price list, or loja or bucaramanga.",
    )
    for own in (analysis, sizing):
        limits = own.add_argument_group("limits and load cases")
        limits.add_argument(
            "--limits", metavar="FILE|NAME", help=f"A preset, such as {', '.join(preset_names())}."
        )
        _add_options(limits, Limits)
    _add_options(sizing, SizeOptions)
    _add_options(
        command("fireflow", "The flow available for a fire at each hydrant."),
        FireOptions,
        "residual_pressure",
    )
    flushing = command("flush", "Which valves to shut and hydrants to open: one run, or a programme.")
    _add_options(flushing, FlushOptions)
    flushing.add_argument(
        "--zone-layer", metavar="LAYER", help="The zone as polygons: a GIS file, or FILE.gpkg:LAYER."
    )
    flushing.add_argument(
        "--operations", type=Path, metavar="FILE.csv", help="Also write the operations here."
    )
    sewer = command(
        "sewer", "The cheapest diameters and inverts of a gravity sewer, or a check of one.", reads=False
    )
    text = "A GeoPackage, workbook or folder with conduits and manholes; or one layer of lines."
    _add_map_layers(sewer, SEWER_ROLES, "NETWORK", text)
    presets = ", ".join(preset_names(SEWER_FOLDER))
    sewer.add_argument(
        "--rules", required=True, metavar="FILE|NAME", help=f"A rule file, or one of {presets}."
    )
    sewer.add_argument(
        "--catalog", metavar="FILE|NAME", help="A CSV or .xlsx price list. Default: an example."
    )
    sewer.add_argument(
        "--study", type=Path, metavar="FILE.png", help="With logical-slope: chart the alternatives."
    )
    _add_options(sewer, SewerOptions)
    _add_options(sewer.add_argument_group("rules and prices, which come before the rule file's"), SewerRules)
    profile = command(
        "profile", "A long profile of a result, as .png, .svg or .pdf.", "PROFILE.png", reads=False
    )
    profile.add_argument(
        "result", type=Path, metavar="RESULT.gpkg", help="A sewer or a water network with results."
    )
    profile.add_argument(
        "--path", metavar="ID,ID", help="The manholes or nodes to pass. Default: the longest way."
    )
    command("import", "An EPANET model, or any network, as GeoPackage layers.")
    command("export", "A network or a design as an EPANET model, or a sewer as a SWMM one.", "MODEL.inp")
    _add_options(command("example", "An invented town to try Caudal on.", reads=False), ExampleOptions)
    return parser
