"""Loads the plugin, or says which library it lacks."""

from __future__ import annotations

import importlib
import sys
from typing import Any

from qgis.core import QgsMessageLog

from ..core.model.language import tr
from .settings import follow_settings

NEEDS = {"numpy": (1, 22), "scipy": (1, 10), "shapely": (1, 8)}


def missing_libraries() -> list[str]:
    missing = []
    for name, least in NEEDS.items():
        try:
            version = importlib.import_module(name).__version__
        except ImportError:
            version = "0.0"
        if tuple(int(part) for part in version.split(".")[:2]) < least:
            missing.append(name)
    return missing


def advice(missing: list[str]) -> str:
    pip = "-m pip install --upgrade " + " ".join(missing)
    how = {
        "win32": tr("In the OSGeo4W Shell, run: python {pip}", pip=pip),
        "darwin": tr("In Terminal, run: /Applications/QGIS.app/Contents/MacOS/bin/python3 {pip}", pip=pip),
    }.get(
        sys.platform,
        tr("On Debian or Ubuntu, run: sudo apt install ") + " ".join(f"python3-{m}" for m in missing),
    )
    wanted = ", ".join("{} {}.{}+".format(name, *NEEDS[name]) for name in missing)
    return tr("Caudal needs {wanted}. {how}  Then restart QGIS.", wanted=wanted, how=how)


class Unavailable:
    def __init__(self, iface: Any, message: str) -> None:
        self._iface, self._message = iface, message

    def initProcessing(self) -> None:
        QgsMessageLog.logMessage(self._message, "Caudal")

    def initGui(self) -> None:
        self._iface.messageBar().pushCritical("Caudal", self._message)

    def unload(self) -> None:
        """Nothing was added."""


def load(iface: Any) -> Any:
    follow_settings()
    if missing := missing_libraries():
        return Unavailable(iface, advice(missing))
    from .plugin import CaudalPlugin

    return CaudalPlugin(iface)
