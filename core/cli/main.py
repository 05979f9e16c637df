"""The `caudal` command."""

from __future__ import annotations

import argparse
import glob
import io
import json
import sys
import time
from collections.abc import Sequence
from typing import Any

from ..examples import town
from ..formats import summary
from ..formats.catalog import read_catalog
from ..formats.epanet.writer import write_inp
from ..formats.files import read_network
from ..formats.output import check_suffix, write_alternatives, write_result
from ..formats.presets import read_limits
from ..formats.text import check_writable, file_error, replacing
from ..hydraulics.analysis import analyze
from ..hydraulics.fire import fire_flow
from ..model.errors import CaudalError, Fault, InputError, together
from ..model.network import Network
from ..model.options import FireOptions, Limits, NetworkOptions, SizeOptions
from ..model.result import Result
from ..sizing.job import size
from .arguments import make_parser, options_from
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
    check_suffix(arguments.output, ".inp" if arguments.command == "export" else ".gpkg")
    check_writable(arguments.output)
    if arguments.summary:
        check_suffix(arguments.summary, ".json")
        check_writable(arguments.summary)
    if arguments.command == "example" and arguments.output.exists() and not town.is_example(arguments.output):
        raise file_error(arguments.output, "this file exists and is not an example. Choose another name.")


def _read(arguments: argparse.Namespace) -> Network:
    fields: dict[str, dict[str, str]] = {}
    for role, name, own in arguments.field:
        fields.setdefault(role, {})[name] = own
    sources = {name: getattr(arguments, name) for name in ("node_data", "pipe_data", "crs")}
    return read_network(arguments.network, options_from(arguments, NetworkOptions), fields=fields, **sources)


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
    failed = arguments.command == "size" and not result.feasible
    if failed and output.exists():  # a failed design never replaces a file
        output = output.with_name(f"{output.stem}-nearest.gpkg")
    write_result(result, output)
    others = write_alternatives(result, output)
    earlier = set(output.parent.glob(f"{glob.escape(output.stem)}-alternative-*.gpkg")) - set(others)
    _warn([*result.warnings, *(Fault(str(path), "this is from an earlier run.") for path in sorted(earlier))])
    print(summary.headline(result), *result.violations, sep="\n", file=sys.stderr if failed else sys.stdout)
    print(*summary.figures(result), sep="\n")
    what = "the nearest design, with its failures marked, to " if failed else ""
    print(f"Wrote {what}{', '.join(map(str, [output, *others]))}.")
    return FAILED if failed else DONE, {**summary.as_json(result), "output": str(output)}


def _job(arguments: argparse.Namespace) -> Result:
    if arguments.command == "size":
        inputs = together(
            lambda: _read(arguments),
            lambda: read_catalog(arguments.catalog),
            lambda: _limits(arguments),
            lambda: options_from(arguments, SizeOptions),
        )
    elif arguments.command == "analyze":
        inputs = together(lambda: _read(arguments), lambda: _limits(arguments))
    else:
        inputs = together(lambda: _read(arguments), lambda: options_from(arguments, FireOptions))
    job: Any = {"size": size, "analyze": analyze, "fireflow": fire_flow}[arguments.command]
    with TerminalProgress() as progress:
        return job(*inputs, progress)


def _warn(warnings: list[Fault]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
