"""Why no design meets the limits, in the engineer's terms."""

from __future__ import annotations

import numpy as np

from ..hydraulics.analysis import judge
from ..model.errors import Fault, SolveError
from ..model.language import phrase, tr
from ..model.network import Network
from ..model.progress import Progress
from ..model.result import Result
from .design import designed, whole
from .problem import UNBUILT, Problem

# What it means when a limit is broken by the nearest design, and also by the widest or the narrowest pipes.
WITH_WIDEST = {
    "low pressure": phrase(
        "this lies up to {:.1f} m too high for any pipe size. Raise the source, or size kept pipes"
    ),
    "high velocity": phrase(
        "up to {:.2f} m/s too fast, even at the widest size allowed. "
        "Add a wider product or a second main, or size kept pipes"
    ),
    "high loss": phrase(
        "up to {:.2f} m/km too much loss, even at the widest size allowed. "
        "Add a wider product or a second main, or size kept pipes"
    ),
    "unsupplied": phrase("there is no other way for water to get here. Add a loop, or leave out that outage"),
}
WITH_NARROWEST = {
    "high pressure": phrase(
        "this lies up to {:.1f} m too low for any pipe size to help. Add a pressure-reducing valve"
    ),
    "low velocity": phrase(
        "even the narrowest product runs up to {:.2f} m/s too slow. Do not make that limit binding"
    ),
}


def reasons(network: Network, problem: Problem, nearest: Result) -> list[Fault]:
    failing, found = judge(nearest.network, problem.limits, Progress())[0], []
    narrowest = ((problem.product[:, 0] == UNBUILT) & (problem.largest > 0)).astype(int)
    for design, wordings in ((problem.largest, WITH_WIDEST), (narrowest, WITH_NARROWEST)):
        try:
            verdict = judge(designed(network, problem, whole(design)), problem.limits, Progress())[0]
        except SolveError:
            continue
        for word, wording in wordings.items():
            rows = verdict.broken(word)
            rows = rows[np.isin(rows, failing.broken(word))]
            if len(rows) and (word != "low velocity" or problem.limits.binding_velocity):
                found.append(verdict.fault(word, rows, tr(wording)))
    if len(rows := failing.broken("over class")):
        wording = tr(
            "its class is up to {:.1f} m short of the pressure. Add a stronger product, or size it if it is kept"
        )
        found.append(failing.fault("over class", rows, wording))
    return found
