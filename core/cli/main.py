"""The `caudal` command."""

from __future__ import annotations

import argparse
import glob
import io
import json
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable

from ..examples import town
from ..flushing.job import flush
from ..formats import summary
from ..formats.catalog import read_catalog, read_sewer_catalog
from ..formats.epanet.writer import write_inp
from ..formats.fields import MAP_ROLES, SEWER_ROLES
from ..formats.files import file_and_layer, holds_sewer, read_map, read_network, read_result, read_sewer
from ..formats.gis import parse_crs
from ..formats.output import check_suffix, write_alternatives, write_blank, write_result
from ..formats.presets import read_limits, read_rules
from ..formats.sheets import write_csv
from ..formats.swmm import write_swmm
from ..formats.text import check_not_input, check_writable, file_error, replacing
from ..formats.zone import zone_text
from ..hydraulics.analysis import analyze
from ..hydraulics.fire import fire_flow
from ..mapping.job import build
from ..model.catalog import Catalog
from ..model.errors import CaudalError, Fault, InputError, together
from ..model.flush_options import FlushOptions
from ..model.map_options import BuildOptions
from ..model.network import Network
from ..model.options import FireOptions, Limits, NetworkOptions, Options, SizeOptions
from ..model.progress import Progress
from ..model.result import Outcome, Result
from ..model.sewer_options import LOGICAL, SewerOptions, SewerRules
from ..model.table import Layers
from ..report.figures import check_chart_path, save_chart
from ..report.profile import profile
from ..report.results import Results
from ..report.studies import study_chart
from ..sewer.job import design_sewer
from ..sizing.job import size
from .arguments import layer_choices, make_parser, options_from
from .terminal import TerminalProgress

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments, began = make_parser().parse_args(argv), time.perf_counter()
    try:
        _check_outputs(arguments)
        code, figures = _run(arguments)
        if arguments.summary:
            with replacing(arguments.summary) as scratch:
                scratch.write_text(
                    json.dumps({"seconds": time.perf_counter() - began, **figures}, indent=2) + "\n"
                )
    except CaudalError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except (KeyboardInterrupt, BrokenPipeError):
        return INTERRUPTED
    return code


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the work, so that none is wasted."""
    if arguments.command == "profile":
        check_chart_path(arguments.output)
    else:
        check_suffix(arguments.output, ".inp" if arguments.command == "export" else ".gpkg")
    if study := getattr(arguments, "study", None):
        check_chart_path(study)
        if arguments.method != LOGICAL:
            raise InputError(
                "Only the method logical-slope has a study of alternatives. Choose it, and run again."
            )
    check_writable(arguments.output)
    for name, suffix in (("summary", ".json"), ("operations", ".csv")):
        if path := getattr(arguments, name, None):
            check_suffix(path, suffix)
            check_writable(path)
    if arguments.command == "example" and arguments.output.exists() and not town.is_example(arguments.output):
        raise file_error(arguments.output, "this file exists and is not an example. Choose another name.")


def _read(arguments: argparse.Namespace) -> Network:
    options, extras = (
        options_from(arguments, NetworkOptions),
        {"node_data": arguments.node_data, "pipe_data": arguments.pipe_data},
    )
    return read_network(arguments.network, options, **extras, **layer_choices(arguments))


def _read_map(arguments: argparse.Namespace, roles: Iterable[str]) -> Layers:
    sources = {role: getattr(arguments, role) for role in roles}
    check_not_input(arguments.output, (file_and_layer(source)[0] for source in sources.values() if source))
    if "conduits" in sources:
        return read_sewer(
            sources.pop("conduits"), raster=arguments.raster, **layer_choices(arguments), **sources
        )
    return read_map(raster=arguments.raster, **layer_choices(arguments), **sources)


def _limits(arguments: argparse.Namespace) -> Limits:
    given = options_from(arguments, Limits)
    return read_limits(arguments.limits, **given.given()) if arguments.limits else given


def _run(arguments: argparse.Namespace) -> tuple[int, dict[str, Any]]:
    output = arguments.output
    if arguments.command == "example":
        town.write_example(output, arguments.pipes, arguments.seed)
        limits = f"--min-pressure {town.MIN_PRESSURE:g} --max-velocity {town.MAX_VELOCITY:g}"
        print(
            f"Wrote {output}. To size it:\n  caudal size {output} --catalog {town.CATALOG} {limits} -o sized.gpkg"
        )
        return DONE, {}
    if arguments.command == "create":
        write_blank(output, parse_crs(arguments.crs))
        print(f"Wrote {output}.")
        return DONE, {}
    if arguments.command == "profile":
        results, names = Results(read_result(arguments.result)), (arguments.path or "").split(",")
        save_chart(profile(results, results.stops([name.strip() for name in names if name.strip()])), output)
        print(f"Wrote {output}.")
        return DONE, {}
    if arguments.command == "export" and holds_sewer(Path(arguments.network)):
        _warn(warnings := write_swmm(read_result(arguments.network), output))
        print(f"Wrote {output}.")
        return DONE, {"warnings": [str(warning) for warning in warnings]}
    if arguments.command in ("import", "export"):
        network = _read(arguments)
        warnings = list(network.warnings)
        if arguments.command == "export":
            warnings += write_inp(network, output)
        else:
            write_result(Result(network), output)
        _warn(warnings)
        print(f"Wrote {output}.")
        return DONE, {"warnings": [str(warning) for warning in warnings]}
    result = _job(arguments)
    failed = not result.feasible and (result.cost is not None or arguments.command == "flush")
    if failed and output.exists():  # a failed design never replaces a file
        output = output.with_name(f"{output.stem}-nearest.gpkg")
    write_result(result, output)
    others = write_alternatives(result, output) if isinstance(result, Result) else []
    earlier = set(output.parent.glob(f"{glob.escape(output.stem)}-alternative-*.gpkg")) - set(others)
    _warn([*result.warnings, *(Fault(str(path), "this is from an earlier run.") for path in sorted(earlier))])
    headline, *figures = summary.lines(result)
    print(headline, *result.violations, sep="\n", file=sys.stderr if failed else sys.stdout)
    print(*figures, sep="\n")
    paths = ", ".join(map(str, [output, *others]))
    print(f"Wrote the nearest result, with its failures marked, to {paths}." if failed else f"Wrote {paths}.")
    return FAILED if failed else DONE, {**summary.as_json(result), "output": str(output)}


def _flush(
    arguments: argparse.Namespace, network: Network, options: FlushOptions, progress: Progress
) -> Outcome:
    if arguments.zone_layer:
        zones = read_map(zones=arguments.zone_layer, crs=arguments.crs).tables["zones"]
        options = replace(options, zone=zone_text(zones, network.layers.tables["pipes"]))
    plan = flush(network, options, progress)
    if arguments.operations and plan.feasible:
        write_csv(arguments.operations, plan.layers.tables["operations"].columns)
    return plan


def _sewer(
    arguments: argparse.Namespace,
    layers: Layers,
    rules: SewerRules,
    catalog: Catalog,
    options: SewerOptions,
    progress: Progress,
) -> Outcome:
    design = design_sewer(layers, rules, catalog, options, progress)
    if arguments.study:
        save_chart(study_chart(design.layers, design.summary["study"]), arguments.study)
    return design


def _job(arguments: argparse.Namespace) -> Result | Outcome:
    def options(group: type[Options]) -> Callable[[], Any]:
        return partial(options_from, arguments, group)

    network, limits = partial(_read, arguments), partial(_limits, arguments)
    jobs: dict[str, tuple[Any, ...]] = {
        "build": (build, partial(_read_map, arguments, MAP_ROLES), options(BuildOptions)),
        "size": (size, network, lambda: read_catalog(arguments.catalog), limits, options(SizeOptions)),
        "flush": (partial(_flush, arguments), network, options(FlushOptions)),
        "sewer": (
            partial(_sewer, arguments),
            partial(_read_map, arguments, SEWER_ROLES),
            lambda: read_rules(
                arguments.rules,
                **{k: v for k, _, _ in SewerRules.described() if (v := getattr(arguments, k)) is not None},
            ),
            lambda: read_sewer_catalog(arguments.catalog),
            options(SewerOptions),
        ),
        "analyze": (analyze, network, limits),
        "fireflow": (fire_flow, network, options(FireOptions)),
    }
    job, *readers = jobs[arguments.command]
    inputs = together(*readers)
    with TerminalProgress() as progress:
        return job(*inputs, progress)


def _warn(warnings: list[Fault]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
