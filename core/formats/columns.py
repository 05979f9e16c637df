"""Reads one table's fields as checked values, noting every fault instead of stopping at the first."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..model.errors import Fault, Findings, listing
from ..model.table import Table
from .fields import INPUT_FIELDS, NO_FIELD, ROLES, match_fields
from .values import as_text, decimal_marks, parse_numbers, simplified


def _rows(texts: list[str], index: Mapping[str, int]) -> np.ndarray:
    return np.fromiter(map(index.get, texts, itertools.repeat(-2)), np.int64, len(texts))


class Columns:
    def __init__(self, table: Table, role: str, findings: Findings, chosen: Mapping[str, str] | None = None):
        self.table, self.role, self.findings = table, role, findings
        self._texts: dict[str, list[str]] = {}
        self.fields = match_fields(role, table.columns, chosen)
        known = [field.name for field in INPUT_FIELDS[role]]
        for name, own in (chosen or {}).items():
            if name not in known:
                self.fault(
                    [], "", f"'{name}' is not a field that Caudal reads. Use one of {', '.join(known)}."
                )
            elif own != NO_FIELD and own not in table.columns:
                self.fault([], own, f"there is no such field. Choose among {listing(list(table.columns))}.")
        guessed = [
            f"'{own}' as {name}"
            for name, own in self.fields.items()
            if name not in (chosen or {}) and simplified(own) != simplified(name)
        ]
        if guessed:
            self.warn([], "", f"read {', '.join(guessed)}. Check that the units agree.")

    def __len__(self) -> int:
        return len(self.table)

    def _finding(self, rows: Iterable[Any], name: str, problem: str) -> Fault:
        rows = tuple(map(int, rows))
        ids, table = self.text("id") if rows else [], self.table
        repeats = Counter(ids)
        features = []
        for row in rows:
            key = f"{table.key_name} {table.keys[row]}"
            clear = repeats[ids[row]] == 1 and table.key_name != "line"
            features.append(key if not ids[row] else f"id {ids[row]}" if clear else f"id {ids[row]} ({key})")
        return Fault(table.name, problem, self.fields.get(name, name), tuple(features), self.role, rows)

    def fault(self, rows: Iterable[Any], name: str, problem: str) -> None:
        self.findings.faults.append(self._finding(rows, name, problem))

    def warn(self, rows: Iterable[Any], name: str, problem: str) -> None:
        self.findings.warnings.append(self._finding(rows, name, problem))

    def refuse(self, where: Any, name: str, problem: str) -> None:
        """A fault on the rows marked in `where`, if there are any."""
        if len(rows := np.flatnonzero(where)):
            self.fault(rows, name, problem)

    def remark(self, where: Any, name: str, problem: str) -> None:
        if len(rows := np.flatnonzero(where)):
            self.warn(rows, name, problem)

    def require(self, name: str, needed: Any = True) -> None:
        """A fault for each empty cell that is `needed`."""
        if name in self.fields:
            self.refuse(self.empty(name) & needed, name, "the value is missing. Fill it in.")
        elif len(self) and np.any(needed):
            advice = "Add it, or map one to it" if self.role in ROLES else "Give a column this name"
            present = listing(list(self.table.columns)) or "no fields"
            self.fault([], name, f"this field is missing. {advice} (there are {present}).")

    def empty(self, name: str) -> np.ndarray:
        values = self.raw(name)
        if isinstance(values, np.ndarray):
            return np.isnan(values)
        return np.array(
            [v is None or v != v or (type(v) is str and v.strip().upper() in ("", "NULL")) for v in values],
            bool,
        )

    def raw(self, name: str) -> Any:
        return self.table.columns[self.fields[name]] if name in self.fields else np.full(len(self), np.nan)

    def text(self, name: str) -> list[str]:
        if name not in self.fields:
            return [""] * len(self)
        if name not in self._texts:
            cells = self.raw(name)
            self._texts[name] = [
                v.strip() if type(v) is str else "" if v is None else as_text(v) for v in cells
            ]
        return self._texts[name]

    @cached_property
    def ids(self) -> list[str]:
        """Unique ids. A layer without them, or with none filled in, is numbered by its features."""
        ids = self.text("id")
        if not any(ids):
            return [str(key) for key in self.table.keys]
        if len(set(ids) - {""}) < len(ids):
            counts = Counter(ids)
            self.refuse([not name for name in ids], "id", "the id is missing. Give each feature its own.")
            twice = [bool(name) and counts[name] > 1 for name in ids]
            self.refuse(twice, "id", "duplicate id. Give each feature its own.")
        return ids

    def _marks(self) -> set[str]:
        return set().union(*(decimal_marks(self.raw(name)) for name in self.fields if name != "id"))

    def numbers(
        self,
        name: str,
        low: float = -np.inf,
        high: float = np.inf,
        positive: bool = False,
        values: Any = None,
        advice: str = "Type one, with no unit.",
    ) -> np.ndarray:
        """NaN where a cell is empty or at fault. `values` stands in for the column."""
        values = self.raw(name) if values is None else values
        numbers, wrong, ambiguous = parse_numbers(values, self._marks)
        if wrong:
            self.fault(wrong, name, f"'{str(values[wrong[0]])[:40]}' is not a number. {advice}")
            numbers[wrong] = np.nan
        if ambiguous:
            advice = "Remove the thousands separator, or add a decimal digit."
            self.fault(ambiguous, name, f"'{values[ambiguous[0]]}' can be read in two ways. {advice}")
        for outside, bound in (
            (numbers <= 0, "above 0") if positive else (numbers < low, f"at least {low:g}"),
            (numbers > high, f"at most {high:g}"),
        ):
            if outside.any():
                self.refuse(outside, name, f"{numbers[outside][0]:g} will not do: it must be {bound}.")
                numbers[outside] = np.nan
        return numbers

    def choice(self, name: str, words: Mapping[str, str], default: str) -> np.ndarray:
        """Each cell as a key of `words`, whose values list other spellings."""
        if name not in self.fields:
            return np.full(len(self), default)
        meaning = {simplified(s): word for word, others in words.items() for s in (word, *others.split())}
        texts = self.text(name)
        read = {text: meaning.get(simplified(text), "?") if text else default for text in set(texts)}
        chosen = np.array(list(read.values()), str)[_rows(texts, dict(zip(read, range(len(read)))))]
        if unknown := sorted(text for text, word in read.items() if word == "?"):
            advice = f"Use {', '.join(words)}; or, if the field means something else, map {name} to none."
            self.refuse(chosen == "?", name, f"'{unknown[0][:40]}' is not understood. {advice}")
        return chosen

    def lookup(self, name: str, index: Mapping[str, int], what: str) -> np.ndarray:
        """The row that each cell names: -1 where it is empty, -2 where there is none."""
        texts = self.text(name)
        rows = _rows(texts, {**index, "": -1})
        if (rows == -2).any():  # a spreadsheet may have turned 12 into 12.0 in one table only
            whole = {re.sub(r"[.,]0+$", "", name): row for name, row in index.items()}
            rows = np.where(rows == -2, _rows([re.sub(r"[.,]0+$", "", text) for text in texts], whole), rows)
        if len(lost := np.flatnonzero(rows == -2)):
            names = listing(sorted({f"'{texts[row]}'" for row in lost}))
            self.fault(lost, name, f"there is no {what} {names}. Correct the name, or add the {what}.")
        return rows
