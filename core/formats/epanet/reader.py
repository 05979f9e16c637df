"""An EPANET input file as layers, in metric units. What has no layer is kept as text."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...model.errors import Fault, Findings
from ...model.language import tr
from ...model.network import LINK_ROLES, VALVE_KINDS
from ...model.table import MAX_FEATURES, Layers, Table
from ..shapes import Places
from ..text import file_error, read_text
from .header import Header, keyword
from .syntax import ALIAS_MARK, Section, split_sections, split_words

IN_LAYERS = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES"),
    *("DEMANDS", "EMITTERS", "STATUS", "COORDINATES", "VERTICES"),
)
_PIPE_STATUS = ("OPEN", "CLOSED", "CV")


def read_inp(path: Path, findings: Findings) -> Layers:
    """Faults go to `findings`, and what could be read is returned."""
    text = read_text(path)
    sections, ended = split_sections(text, path.name, findings)
    if max(len(sections[name].texts) for name in IN_LAYERS[:6]) > MAX_FEATURES:
        raise file_error(
            path,
            tr(
                "a section has over {max_features:,} lines, the most that Caudal reads.",
                max_features=MAX_FEATURES,
            ),
        )
    header = Header(sections["OPTIONS"], sections["TIMES"])
    last_line = (
        tr("line {number}", number=max((s.places[-1] for s in sections.values() if s.places), default=1)),
    )
    if not ended:
        problem = tr("the file stops here without [END], so it may be cut short. If it is whole, add [END].")
        # Without its units a cut file would be read as gallons and feet.
        found = findings.warnings if "UNIT" in header.stated else findings.faults
        found.append(Fault(path.name, problem, features=last_line))
        findings.suspects.append(found[-1])
    if not any(len(sections[name]) for name in ("PIPES", "PUMPS", "VALVES")):
        problem = tr("the file ends with no pipes read. Check that it is a whole EPANET input file.")
        findings.faults.append(Fault(path.name, problem, features=last_line))
        findings.raise_faults()
    tables = _Reader(path.name, sections, header).tables
    if marks := re.findall(rf"^{ALIAS_MARK} (\S+) (\S+)", text, re.MULTILINE) if ALIAS_MARK in text else []:
        _restore_ids(tables, {short: unquote(original) for short, original in marks})
    return Layers(tables, {"origin": "epanet", "options": header.network_options()})


def _restore_ids(tables: dict[str, Table], originals: dict[str, str]) -> None:
    for table in tables.values():
        for name in {"id", "from_node", "to_node", "node", "curve"} & set(table.columns):
            table.columns[name] = [originals.get(value, value) for value in table.columns[name]]


def _filled(words: list[str]) -> list[str | None]:
    return [word or None for word in words]


class _Reader:
    def __init__(self, source: str, sections: dict[str, Section], units: Header) -> None:
        self.source, self.sections, self.units = source, sections, units
        self.tables: dict[str, Table] = {}
        self._nodes()
        self._node_rows = {name: row for row, name in enumerate(self.tables["nodes"].columns["id"])}
        self._demands()
        self._emitters()
        self._pipes()
        self._pumps()
        self._valves()
        self._statuses()
        self._keep_the_rest(self._curves())
        self._draw()
        for record, words in enumerate(sections["LEAKAGE"].words):
            if any(sections["LEAKAGE"].number(record, word, "leak size") for word in words[1:3]):
                problem = tr(
                    "pipe '{words}' has leakage, which Caudal does not model. Use emitters instead.",
                    words=words[0],
                )
                sections["LEAKAGE"].fault(record, problem)
        self.tables = {role: t for role, t in self.tables.items() if len(t) or role in ("nodes", "pipes")}

    def _add(self, role: str, lines: list[int], columns: dict[str, Any]) -> None:
        self.tables[role] = Table(f"{self.source} {role}", columns, lines, "line")

    def _add_links(self, role: str, section: Section, **columns: Any) -> None:
        ends = {name: section.column(place) for place, name in enumerate(("id", "from_node", "to_node"))}
        self._add(role, section.lines, {**ends, **columns, "comment": section.comments()})

    def _nodes(self) -> None:
        junctions = self.sections["JUNCTIONS"].needing("id", "elevation")
        reservoirs = self.sections["RESERVOIRS"].needing("id", "head")
        tanks = self.sections["TANKS"].needing("id", "elevation", "level", "minimum", "maximum", "diameter")
        metres, groups = self.units.length, (junctions, reservoirs, tanks)
        head, floor = reservoirs.numbers(1, "head") * metres, tanks.numbers(1, "elevation") * metres
        parts: list[dict[str, Any]] = [
            {
                "elev_m": junctions.numbers(1, "elevation") * metres,
                "demand_lps": junctions.numbers(2, "demand") * self.units.flow * self.units.multiplier,
                "pattern": _filled(junctions.column(3)),
            },
            {"elev_m": head, "level_m": head, "pattern": _filled(reservoirs.column(2))},
            {
                "elev_m": floor,
                "level_m": floor + tanks.numbers(2, "level") * metres,
                "min_lvl_m": floor + tanks.numbers(3, "minimum level") * metres,
                "max_lvl_m": floor + tanks.numbers(4, "maximum level") * metres,
                "tank_dia_m": tanks.numbers(5, "diameter") * metres,
                "min_vol_m3": tanks.numbers(6, "minimum volume") * metres**3,
                "vol_curve": [None if word in ("", "*") else word for word in tanks.column(7)],
                "overflow": _filled(tanks.column(8)),
            },
        ]
        counts = [len(group) for group in groups]
        columns: dict[str, Any] = {
            "id": [name for group in groups for name in group.column(0)],
            "kind": ["junction"] * counts[0] + ["reservoir"] * counts[1] + ["tank"] * counts[2],
        }
        for name, sample in {**parts[0], **parts[1], **(parts[2] if counts[2] else {})}.items():
            if isinstance(sample, list):
                columns[name] = list(chain(*(part.get(name, [None] * n) for part, n in zip(parts, counts))))
            else:
                columns[name] = np.concatenate(
                    [p.get(name, np.full(n, np.nan)) for p, n in zip(parts, counts)]
                )
        columns["comment"] = [comment for group in groups for comment in group.comments()]
        self._add("nodes", [line for group in groups for line in group.lines], columns)

    def _junction_rows(self, section: Section) -> list[tuple[int, int]]:
        """Each record that names a junction, with the junction's row."""
        rows, kinds = [], self.tables["nodes"].columns["kind"]
        for record, name in enumerate(section.column(0)):
            if name not in self._node_rows:
                section.fault(
                    record, tr("there is no node '{name}'. Correct the name, or delete the line.", name=name)
                )
            elif kinds[self._node_rows[name]] == "junction":
                rows.append((record, self._node_rows[name]))
        return rows

    def _demands(self) -> None:
        """A junction's first category replaces its own demand; the others go to a table."""
        section, nodes = self.sections["DEMANDS"].needing("junction", "demand"), self.tables["nodes"].columns
        values = {
            "demand_lps": (section.numbers(1, "demand") * self.units.flow * self.units.multiplier).tolist(),
            "pattern": _filled(section.column(2)),
            "dem_name": section.comments(),
        }
        if any(values["dem_name"]):
            nodes["dem_name"] = [None] * len(nodes["id"])
        seen, further = set(), []
        for record, row in self._junction_rows(section):
            if row in seen:
                further.append(record)
                continue
            seen.add(row)
            for name in values.keys() & nodes.keys():
                nodes[name][row] = values[name][record]
        values, lines = {"node": section.column(0), **values}, section.lines
        self._add(
            "demands", [lines[r] for r in further], {n: [v[r] for r in further] for n, v in values.items()}
        )

    def _emitters(self) -> None:
        section, nodes = self.sections["EMITTERS"].needing("junction", "coefficient"), self.tables["nodes"]
        unit = self.units.emitter(self.units.network_options()["emitter_exponent"])
        values, nodes.columns["emitter"] = (
            section.numbers(1, "coefficient") * unit,
            np.full(len(nodes), np.nan),
        )
        for record, row in self._junction_rows(section):
            nodes.columns["emitter"][row] = values[record]

    def _pipes(self) -> None:
        section = self.sections["PIPES"].needing("id", "start", "end", "length", "diameter", "roughness")
        minor, status, units = section.column(6), section.column(7), self.units
        misplaced = {word for word in set(minor) if keyword([word], _PIPE_STATUS)}
        for record, word in enumerate(minor if misplaced else ()):
            if word in misplaced and not status[record]:  # the status may stand in the minor loss's place
                minor[record], status[record] = "", minor[record]
        diameter = section.numbers(4, "diameter")
        for record in np.flatnonzero(diameter == 0):
            section.fault(record, tr("the diameter is 0. Give one; to leave the pipe out, close it."))
        self._add_links(
            "pipes",
            section,
            length_m=section.numbers(3, "length") * units.length,
            diam_mm=diameter * units.diameter,
            roughness=section.numbers(5, "roughness") * units.roughness(units.law),
            minor_loss=section.numbers(minor, "minor loss"),
            status=[word.lower() or "open" for word in status],
        )

    def _pumps(self) -> None:
        section = self.sections["PUMPS"].needing("id", "start", "end", "HEAD or POWER", "its value")
        stated = []
        for record, words in enumerate(section.words):
            keys = [keyword([word], ("HEAD", "POWE", "SPEE", "PATT")) for word in words[3::2]]
            if not all(keys) or len(words) % 2 == 0:
                section.fault(
                    record, tr("after the nodes, give HEAD, POWER, SPEED or PATTERN, each with a value.")
                )
            stated.append(dict(zip(keys, words[4::2])))
        power = section.numbers([pump.get("POWE", "") for pump in stated], "power") * self.units.power
        self._add_links(
            "pumps",
            section,
            curve=[pump.get("HEAD") for pump in stated],
            power_kw=np.where(["POWE" in pump and "HEAD" not in pump for pump in stated], power, np.nan),
            speed=section.numbers([pump.get("SPEE", "1") for pump in stated], "speed"),
            pattern=[pump.get("PATT") for pump in stated],
            status=["open"] * len(stated),
        )

    def _valves(self) -> None:
        section = self.sections["VALVES"].needing("id", "start", "end", "diameter", "type", "setting")
        kinds, stated = [kind.lower() for kind in section.column(4)], section.column(5)
        setting = section.numbers([w if k != "gpv" else "" for k, w in zip(kinds, stated)], "setting")
        for record, kind in enumerate(kinds):
            if kind not in VALVE_KINDS:
                known = ", ".join(VALVE_KINDS).upper()
                name = section.words[record][0]
                section.fault(
                    record,
                    tr(
                        "valve '{name}' is a {kind}. Caudal takes {known}.",
                        name=name,
                        kind=kind.upper()[:20],
                        known=known,
                    ),
                )
                kinds[record] = "tcv"
        self._add_links(
            "control_valves",
            section,
            kind=[kind.upper() for kind in kinds],
            diam_mm=section.numbers(3, "diameter") * self.units.diameter,
            setting=setting * [np.nan if kind == "gpv" else self.units.valve_setting(kind) for kind in kinds],
            curve=[word if kind == "gpv" else None for kind, word in zip(kinds, stated)],
            minor_loss=section.numbers(6, "minor loss"),
            status=["active"] * len(kinds),
        )

    def _statuses(self) -> None:
        section = self.sections["STATUS"].needing("link", "status")
        links: dict[str, str] = {}
        rows: dict[str, int] = {}
        for role in LINK_ROLES:
            ids = self.tables[role].columns["id"]
            for name in links.keys() & set(ids):
                line = (tr("line {number}", number=self.tables[role].keys[ids.index(name)]),)
                section.findings.faults.append(
                    Fault(self.source, tr("two links are named '{name}'. Rename one.", name=name), "", line)
                )
            links.update(dict.fromkeys(ids, role))
            rows.update(zip(ids, range(len(ids))))
        for record, (*names, word) in enumerate(section.words):
            if len(names) == 2 and all(name.isdecimal() for name in names):  # a range of numbered links
                names = [
                    name for name in links if name.isdecimal() and int(names[0]) <= int(name) <= int(names[1])
                ]
            status = keyword([word], ("OPEN", "CLOSED", "ACTIVE")).lower()
            value = np.nan if status else section.number(record, word, "status or setting")
            for name in names:
                if name not in links:
                    section.fault(
                        record,
                        tr("there is no link '{name}'. Correct the name, or delete the line.", name=name),
                    )
                elif not self._set_status(links[name], rows[name], status, value):
                    section.fault(
                        record,
                        tr("'{name}' cannot be set to '{word}'. Delete the line.", name=name, word=word[:40]),
                    )

    def _set_status(self, role: str, row: int, status: str, value: float) -> bool:
        link = self.tables[role].columns
        if link["status"][row] == "cv" or (status == "active" and role != "control_valves"):
            return False
        if role == "pumps" and status != "closed":
            link["speed"][row] = 1.0 if status else value
            status = "open" if link["speed"][row] else "closed"
        elif role == "control_valves" and not status:
            link["setting"][row] = value * self.units.valve_setting(link["kind"][row].lower())
            status = "active"
        link["status"][row] = status or link["status"][row]
        return True

    def _curves(self) -> set[str]:
        """Move the curves of pumps and valves to a table, and return their ids."""
        used = {name for role in LINK_ROLES[1:] for name in self.tables[role].columns["curve"]}
        section = self.sections["CURVES"].needing("id", "x", "y")
        ids, flow, head = section.column(0), section.numbers(1, "x"), section.numbers(2, "y")
        rows, lines = [record for record, name in enumerate(ids) if name in used], section.lines
        points = {"flow_lps": flow[rows] * self.units.flow, "head_m": head[rows] * self.units.length}
        self._add("curves", [lines[row] for row in rows], {"id": [ids[row] for row in rows], **points})
        return used

    def _keep_the_rest(self, moved_curves: set[str]) -> None:
        kept = [
            (line, name, text.strip())
            for name, section in self.sections.items()
            if name not in IN_LAYERS
            for line, text in zip(section.places, section.texts)
            if text.strip() and not (name == "CURVES" and moved_curves & {*split_words(text)[:1]})
        ]
        if "UNIT" not in self.units.stated:
            kept.append((0, "OPTIONS", f"Units {self.units.units}"))
        lines, names, texts = map(list, zip(*kept))
        self._add("epanet", lines, {"section": names, "text": texts})

    def _draw(self) -> None:
        def read(name: str) -> tuple[list[str], np.ndarray]:
            section = self.sections[name].needing("id", "x", "y")
            return section.column(0), np.column_stack([section.numbers(1, "x"), section.numbers(2, "y")])

        places, bends = Places(*read("COORDINATES")), defaultdict(list)
        for name, place in zip(*read("VERTICES")):
            bends[name].append(place)
        self.tables["nodes"].geometry = places.points(self.tables["nodes"].columns["id"])
        for table in map(self.tables.__getitem__, LINK_ROLES):
            ids, starts, ends = (table.columns[name] for name in ("id", "from_node", "to_node"))
            table.geometry = places.lines(starts, ends, ids, bends)
