"""Excel workbooks, with the standard library: not every QGIS comes with a reader for them."""

from __future__ import annotations

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .text import MAX_BYTES, file_error

Rows = list[tuple[int, list[Any]]]
"""Each row's number and cells: text, which may be empty, or a number."""
MAX_COLUMNS = 2000


def read_workbook(path: Path) -> dict[str, Rows]:
    """The visible sheets, by name. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise file_error(
                    path, f"the workbook holds over {MAX_BYTES // 10**6} MB, the most that Caudal reads."
                )

            def part(name: str) -> ElementTree.Element:
                return ElementTree.fromstring(archive.read(name))

            links = {
                link.get("Id"): posixpath.join("/xl", link.attrib["Target"])[1:]
                for link in part("xl/_rels/workbook.xml.rels")
            }
            shared = [
                _text(item)
                for name in links.values()
                if "sharedstrings" in name.lower()
                for item in part(name)
            ]
            return {
                sheet.attrib["name"]: list(_rows(part(links[link]), shared))
                for sheet in part("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
                for key, link in sheet.items()
                if key.endswith("}id") and sheet.get("state", "visible") == "visible"
            }
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror}). Check the path.") from None
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, ElementTree.ParseError):
        raise file_error(
            path, "cannot be read as a workbook. Save it again as .xlsx, with no password."
        ) from None


def _text(item: ElementTree.Element) -> str:
    return "".join(run.text or "" for run in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t"))).strip()


def _rows(sheet: ElementTree.Element, shared: list[str]) -> Iterator[tuple[int, list[Any]]]:
    for count, row in enumerate(sheet.iterfind("{*}sheetData/{*}row"), 1):
        cells: list[Any] = []
        for cell in row.iterfind("{*}c"):
            column = 0
            for letter in re.sub(r"\d", "", cell.get("r", "")):
                column = 26 * column + ord(letter) - ord("A") + 1
            if column <= MAX_COLUMNS:
                cells += [""] * (column - 1 - len(cells)) + [_value(cell, shared)]
        yield int(row.get("r", count)), cells


def _value(cell: ElementTree.Element, shared: list[str]) -> Any:
    kind, value, formula = cell.get("t", "n"), cell.findtext("{*}v"), cell.findtext("{*}f")
    if kind == "inlineStr":
        return "".join(map(_text, cell.iterfind("{*}is")))
    if not value:  # a formula that was never worked out must not pass for an empty cell
        return f"={formula}" if formula is not None and kind != "str" else ""
    return shared[int(value)] if kind == "s" else float(value) if kind == "n" else value.strip()
