"""CSV tables as spreadsheets save them: any separator, a title above, empty rows between."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from pathlib import Path

from ..model.errors import Fault, InputError
from ..model.table import MAX_FEATURES, Table
from .fields import INPUT_FIELDS, match_fields
from .text import file_error, read_text
from .values import simplified

HEADER_WITHIN = 30


def _header(text: str, role: str) -> tuple[str, int]:
    """The separator and the row that give the most known field names, or else the most cells."""
    best, found = (-1, -1), (",", 0)
    for separator in ",;\t|":
        rows = csv.reader(io.StringIO(text[:100_000]), delimiter=separator, skipinitialspace=True)
        for place, row in enumerate(itertools.islice(rows, HEADER_WITHIN)):
            cells = [cell for cell in row if cell.strip()]
            known = len(match_fields(role, cells)) if role in INPUT_FIELDS else 0
            if cells and not cells[0].startswith("# ") and (known, len(cells)) > best:
                best, found = (known, len(cells)), (separator, place)
    return found


def read_csv(path: Path, role: str) -> Table:
    """Every cell is text, or None. Rows above the header, repeats of it and a last row of totals are passed over."""
    text = read_text(path)
    if text.count("\n") > MAX_FEATURES + HEADER_WITHIN:
        raise file_error(path, f"there are over {MAX_FEATURES:,} rows, the most that Caudal reads.")
    try:
        separator, place = _header(text, role)
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader][place:]
    except csv.Error as error:
        raise file_error(path, f"this is not a CSV table ({error}). Look for an unclosed quote.") from None
    header = [re.sub(r"\s+", " ", name) for name in rows[0][1]] if rows else []
    rows = [(n, row) for n, row in rows[1:] if any(row) and row != header and not row[0].startswith("# ")]
    if rows and simplified(next(filter(None, rows[-1][1]))) in (
        "total",
        "totales",
        "totals",
        "sum",
        "suma",
        "soma",
    ):
        rows.pop()
    counts = Counter(simplified(name) or name for name in header if name)
    faults = [
        Fault(path.name, "two columns have this name. Rename one.", name)
        for name in dict.fromkeys(header)
        if counts[simplified(name) or name] > 1
    ]
    width = max((column + 1 for column, name in enumerate(header) if name), default=0)
    if long := tuple(f"line {line}" for line, row in rows if any(row[width:])):
        advice = "Quote any value that holds the separator, or name the column."
        faults.append(Fault(path.name, f"there are more values than column names. {advice}", features=long))
    if merged := tuple(
        f"line {n}" for n, row in rows if any(c.count("\n") and c.count(separator) > width for c in row)
    ):
        faults.append(Fault(path.name, "a quote runs over several rows. Close it.", features=merged))
    if faults:
        raise InputError(faults)
    columns = {
        name: [row[column] or None if column < len(row) else None for _, row in rows]
        for column, name in enumerate(header)
        if name
    }
    return Table(path.name, columns, [line for line, _ in rows], "line")
