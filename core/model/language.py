"""The language of every text, for the whole program. Names of fields, options and stored values stay English."""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "es", "pt")
FOLDER = Path(__file__).parent.parent / "data" / "languages"


class _Language:
    code = LANGUAGES[0]

    def choose(self, locale: str) -> None:
        """Such as es_CO. English stands in for any other."""
        self.code = locale[:2].lower() if locale[:2].lower() in LANGUAGES else LANGUAGES[0]


language = _Language()


@cache
def translations(code: str) -> dict[str, str]:
    with (FOLDER / f"{code}.csv").open(encoding="utf-8", newline="") as file:
        return {row["en"]: row[code] for row in csv.DictReader(file)}


def tr(text: str, /, **values: Any) -> str:
    """`text` in the chosen language, with its named places filled."""
    own = text if language.code == LANGUAGES[0] else translations(language.code).get(text, text)
    return own.format(**values) if values else own
