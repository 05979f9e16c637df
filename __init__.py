"""Caudal: least-cost design of water networks and sewers. A QGIS plugin and a Python package in one folder."""

from __future__ import annotations

import importlib
from typing import Any

# Imported on first use, so that QGIS can load the plugin and say which library is missing.
_PUBLIC = {
    "read_network": "formats.files",
    "read_map": "formats.files",
    "read_catalog": "formats.catalog",
    "read_limits": "formats.presets",
    "read_sewer": "formats.files",
    "read_rules": "formats.presets",
    "read_sewer_catalog": "formats.catalog",
    "write_swmm": "formats.swmm",
    "design_sewer": "sewer.job",
    "SewerRules": "model.sewer_options",
    "SewerOptions": "model.sewer_options",
    "write_result": "formats.output",
    "write_inp": "formats.epanet.writer",
    "build": "mapping.job",
    "analyze": "hydraulics.analysis",
    "fire_flow": "hydraulics.fire",
    "flush": "flushing.job",
    "size": "sizing.job",
    "compare": "sizing.compare",
    "read_result": "formats.files",
    "write_report": "report.document",
    "write_quantities": "report.quantities",
    "write_profile": "report.profile",
    "set_display": "model.presentation",
    "write_example": "examples.town",
    "NetworkOptions": "model.options",
    "Limits": "model.options",
    "SizeOptions": "model.options",
    "FireOptions": "model.options",
    "BuildOptions": "model.map_options",
    "FlushOptions": "model.flush_options",
    "Outcome": "model.result",
    "Progress": "model.progress",
    "Result": "model.result",
    "CaudalError": "model.errors",
    "InputError": "model.errors",
    "SolveError": "model.errors",
    "Cancelled": "model.errors",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".core.{_PUBLIC[name]}", __name__), name)


def classFactory(iface: Any) -> Any:
    """QGIS's entry point."""
    from .plugin.loader import load

    return load(iface)
