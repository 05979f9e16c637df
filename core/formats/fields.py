"""The layers and fields that Caudal reads and writes, and the other names that people give them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from .values import simplified

NO_FIELD = "-"


@dataclass(frozen=True)
class Field:
    name: str
    label: str = ""
    """Fields with a label are offered for mapping in QGIS."""
    aliases: str = ""


def _plain(names: str) -> list[Field]:
    return [Field(name) for name in names.split()]


_ID = Field("id", "Id", "codigo cod code clave name nombre nome label etiqueta")
_ENDS = [
    Field(
        "from_node", "Start node", "from node1 startnode start nodoinicial nodoini nudoini noinicial desde"
    ),
    Field("to_node", "End node", "to node2 endnode end nodofinal nodofin nudofin nofinal hasta"),
]
_DIAMETER = "diameter diametermm diam diametro diametromm dint diamint"

# An alias must leave no doubt about the quantity: "nivel" or "caudal" could mean several.
INPUT_FIELDS: dict[str, list[Field]] = {
    "nodes": [
        Field("id", "Id", f"nodeid idnodo idnudo nodo nudo node {_ID.aliases}"),
        Field("kind", "Kind", "nodetype tiponodo"),
        Field("elev_m", "Elevation (m)", "elevation elevationm elev cota cotam elevacion elevacao cotaterreno"),
        Field("demand_lps", "Demand (L/s)", "demand demanda demandalps demandals basedemand qlps consumolps"),
        Field("level_m", "Source water level (m)", "waterlevel nivelagua nivelm cotaagua"),
        Field("p_min_m", "Own minimum pressure (m)", "pmin minpressure presionmin"),
        Field("p_max_m", "Own maximum pressure (m)", "pmax maxpressure presionmax"),
        Field("fire_lps", "Fire flow (L/s)"),
        *_plain("emitter pattern dem_name min_lvl_m max_lvl_m overflow tank_dia_m min_vol_m3 vol_curve"),
    ],
    "pipes": [
        Field("id", "Id", f"pipeid idtubo idtuberia idtramo tramo trecho pipe {_ID.aliases}"),
        *_ENDS,
        Field("length_m", "Length (m)", "length longitud longitudm longm comprimento"),
        Field("diam_mm", "Existing internal diameter (mm)", _DIAMETER),
        Field("roughness", "Roughness or material", "rugosidad rugosidade rough material"),
        Field("minor_loss", "Minor loss coefficient", "kminor"),
        Field("status", "Status (open, closed, cv)"),
        Field("sizing", "Sizing (new, keep, replace, optional)"),
        Field("size_group", "Size group"),
        *_plain("design_mm design_rgh design_cls split_mm split_m split_rgh split_node"),
    ],
    "pumps": [_ID, *_ENDS, *_plain("curve duty_lps duty_m power_kw speed pattern status")],
    "control_valves": [
        *(_ID, *_ENDS, Field("diam_mm", aliases=_DIAMETER)),
        *_plain("kind setting curve minor_loss status"),
    ],
    "curves": _plain("id flow_lps head_m"),
    "demands": _plain("node demand_lps pattern dem_name"),
    "epanet": _plain("section text"),
    "valves": [_ID, Field("pipe")],
    "hydrants": [_ID, *_plain("node emitter fire_lps")],
    "limits": _plain("option value"),
    "catalog": [
        Field("name", aliases="product nombre producto nome"),
        Field("diameter_mm", aliases=f"diammm innermm internalmm diametrointerno diametrointernomm {_DIAMETER}"),
        Field("cost_per_m", aliases="costm priceperm costoporm costom precioporm preciom custoporm precoporm"),
        Field("roughness", aliases="rugosidad rugosidade"),
        Field("cost_per_stick", aliases="priceperstick stickprice stickcost preciotubo"),
        Field("stick_m", aliases="sticklength sticklengthm longitudtubo"),
        *_plain("outer_mm rating_m"),
    ],
}  # fmt: skip

LAYER_ALIASES = {
    "nodes": "nodos nudos nos junctions",
    "pipes": "tuberias tubos tramos trechos tubulacoes",
    "pumps": "bombas",
    "valves": "valvulas",
    "hydrants": "hidrantes",
}
ROLES = [role for role in INPUT_FIELDS if role not in ("catalog", "limits")]
SPLIT_FIELDS = ("split_mm", "split_m", "split_rgh", "split_prod", "split_node", "split_dir")
DESIGN_FIELDS = {"design_mm", "design_rgh", "design_cls", "product", "cost", *SPLIT_FIELDS}

TEXT_FIELDS = {
    *("id", "kind", "from_node", "to_node", "node", "pipe", "status", "sizing", "size_group", "name"),
    *("pattern", "dem_name", "overflow", "curve", "vol_curve", "section", "text"),
    *("verdict", "hyd_state", "product", "limited_by", "gov_case", "shown_case", "split_prod", "split_node"),
}


def role_of(layer_name: str) -> str | None:
    name = simplified(layer_name)
    return next((r for r in ROLES if name in (simplified(r), *LAYER_ALIASES.get(r, "").split())), None)


def match_fields(
    role: str, present: Iterable[str], chosen: Mapping[str, str] | None = None
) -> dict[str, str]:
    """For each canonical name, the layer's field: the chosen one, else the namesake, else an alias."""
    chosen = chosen or {}
    present = list(present)
    matched = {name: own for name, own in chosen.items() if own in present}
    free = {simplified(own): own for own in reversed(present) if own not in matched.values()}
    for by_alias in (False, True):
        for field in INPUT_FIELDS[role]:
            names = field.aliases.split() if by_alias else [simplified(field.name)]
            found = next((name for name in names if name in free), None)
            if found and field.name not in matched and field.name not in chosen:
                matched[field.name] = free.pop(found)
    return matched
