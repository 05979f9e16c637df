"""Judges solved load cases against the limits, keeping the worst of each at every node and pipe."""

from __future__ import annotations

import numpy as np

from ..formats.summary import case_title
from ..model.errors import Fault, Findings
from ..model.language import filled, phrase, tr
from ..model.network import Network
from ..model.options import Limits
from .cases import PEAK, Case
from .feeders import Feeders
from .readings import UNSUPPLIED, Readings

ROUNDING = 1e-6
# Each verdict's layer, and how its worst excess is worded. A later one wins where a feature has several.
RULES = {
    phrase("low velocity"): ("pipes", phrase("up to {:.3f} m/s under the limit")),
    phrase("wider than feeder"): ("pipes", phrase("by up to {:.1f} mm")),
    phrase("high loss"): ("pipes", phrase("up to {:.3f} m/km over the limit")),
    phrase("high velocity"): ("pipes", phrase("up to {:.3f} m/s over the limit")),
    phrase("over class"): ("pipes", phrase("the pressure is up to {:.3f} m above the product's rating")),
    phrase("high pressure"): ("nodes", phrase("up to {:.3f} m above the limit")),
    phrase("low pressure"): ("nodes", phrase("up to {:.3f} m below the limit")),
    UNSUPPLIED: ("nodes", phrase("no open pipe joins this to a source, so up to {:g} L/s is not delivered")),
}


class Verdict:
    """`excess[word]` is how far each feature is beyond that limit at worst; `case[word]` is in which case."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self._network, self._limits = network, limits
        counts = {"nodes": len(network.nodes.ids), "pipes": len(network.pipes)}
        self.excess = {word: np.full(counts[role], -np.inf) for word, (role, _) in RULES.items()}
        self.case = {word: np.full(counts[role], PEAK, object) for word, (role, _) in RULES.items()}

    def add(self, case: Case, readings: Readings) -> None:
        pipes, limits, pressure, solver = (
            self._network.pipes,
            self._limits,
            readings.pressure,
            readings.solver,
        )
        missed = np.abs(solver.network.nodes.demand) * 1000 * ~readings.state.supplied
        found = {
            "low pressure": case.low - pressure,
            "high pressure": pressure - case.high,
            "high velocity": readings.velocity - case.max_velocity,
            UNSUPPLIED: np.where(missed > 0, missed + 2 * ROUNDING, -np.inf),
        }
        if case.rated:
            found["over class"] = np.fmax(pressure[pipes.start], pressure[pipes.end]) - pipes.rating
        if case.name == PEAK:
            running = readings.running[solver.pipes]
            found["high loss"] = readings.gradient - (limits.max_loss or np.inf)
            found["low velocity"] = np.where(
                running, (limits.min_velocity or -np.inf) - readings.slowest, -np.inf
            )
            if limits.telescopic:
                built = pipes.design_diameter != 0
                widest = Feeders(solver).widest(readings.flow[solver.pipes], readings.narrowest * built)
                found["wider than feeder"] = np.where(
                    built & ~pipes.stays, 1000 * (readings.diameter - widest), -np.inf
                )
        for word, excess in found.items():
            worse = excess > self.excess[word] + ROUNDING / 10
            self.excess[word][worse], self.case[word][worse] = excess[worse], case.name

    def fields(self, role: str, idle: np.ndarray) -> dict[str, list[str]]:
        """A feature's governing case is that of its verdict, or else the one that leaves it least room."""
        near = ("low pressure", "high pressure") if role == "nodes" else ("high velocity",)
        nearest = np.argmax([self.excess[word] for word in near], axis=0)
        case = np.choose(nearest, [self.case[word] for word in near])
        verdict = np.where(idle, UNSUPPLIED, "ok").astype(object)
        for word, (its_role, _) in RULES.items():
            if its_role == role:
                broken = self.excess[word] > ROUNDING
                verdict[broken], case[broken] = word, self.case[word][broken]
        return {"gov_case": case.tolist(), "verdict": verdict.tolist()}

    def broken(self, word: str) -> np.ndarray:
        """The features that break one limit, the worst first."""
        rows = np.flatnonzero(self.excess[word] > ROUNDING)
        return rows[np.argsort(-self.excess[word][rows], kind="stable")]

    def fault(self, word: str, rows: np.ndarray, problem: str) -> Fault:
        """`problem` has a place for the worst excess."""
        case = self.case[word][rows[0]]
        when = "" if case == PEAK else tr(" (worst in the case '{case}')", case=case_title(case))
        return self._network.fault(
            RULES[word][0], rows, f"{filled(problem, self.excess[word][rows[0]])}{when}."
        )

    def findings(self) -> Findings:
        findings = Findings()
        for word, (_, wording) in reversed(RULES.items()):
            if len(rows := self.broken(word)):
                lenient = word == "low velocity" and not self._limits.binding_velocity
                (findings.warnings if lenient else findings.faults).append(
                    self.fault(word, rows, f"{tr(word)}, {tr(wording)}")
                )
        return findings
