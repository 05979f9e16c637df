"""Roughness as a number or a material's name, checked against the head loss law."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.options import DARCY_WEISBACH, HAZEN_WILLIAMS, LAWS, MANNING, PLAUSIBLE_ROUGHNESS
from .columns import Columns
from .sheets import read_sheet
from .values import parse_numbers, simplified

MEANING = {HAZEN_WILLIAMS: "a coefficient C", DARCY_WEISBACH: "a height in mm", MANNING: "a coefficient n"}


@cache
def _materials() -> dict[str, dict[str, float]]:
    table = read_sheet(Path(__file__).parent.parent / "data" / "materials.csv", "materials").columns
    return {
        simplified(spelling): {law: float(table[law][row]) for law in LAWS}
        for row, name in enumerate(table["material"])
        for spelling in (name, *table["also"][row].split())
    }


def understood(text: str) -> bool:
    """Whether a cell holds a known material, or a number."""
    return simplified(text) in _materials() or (bool(text) and not parse_numbers([text])[1])


def default_roughness(text: str, law: str) -> float:
    material = _materials().get(simplified(text))
    value = material[law] if material else float(parse_numbers([text], lambda: set(",") & set(text))[0][0])
    low, high = PLAUSIBLE_ROUGHNESS[law]
    if not low <= value <= high:
        known = "pvc, cast iron, concrete, galvanized iron or steel"
        raise InputError(f"Default roughness: '{text}' will not do. Give {MEANING[law]}, or {known}.")
    return value


def read_roughness(columns: Columns, name: str, law: str) -> np.ndarray:
    """NaN where the cell is empty."""
    values = columns.raw(name)
    if not isinstance(values, np.ndarray):
        words = {
            value: _materials().get(simplified(value)) for value in set(values) if isinstance(value, str)
        }
        values = [material[law] if (material := words.get(value)) else value for value in values]
    advice = f"Type {MEANING[law]}, or one of pvc, cast iron, concrete, galvanized iron and steel."
    roughness = columns.numbers(name, low=0, positive=law != DARCY_WEISBACH, values=values, advice=advice)
    low, high = PLAUSIBLE_ROUGHNESS[law]
    odd = (roughness < low) | (roughness > high)
    columns.refuse((roughness < 1e-3) & (law == HAZEN_WILLIAMS) & (odd.sum() * 2 <= len(odd)), name, advice)
    problem = f"with {law}, roughness is {MEANING[law]} from {low:g} to {high:g}."
    if odd.sum() * 2 > np.count_nonzero(~np.isnan(roughness)):
        columns.refuse(odd, name, f"{problem} Choose the head loss law that these values belong to.")
    else:
        columns.remark(odd, name, f"{problem} These values were used as they are.")
    return roughness
