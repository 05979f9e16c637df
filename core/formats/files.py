"""A network from a path: a GeoPackage, a folder of shapefiles or CSV tables, or an EPANET file."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Union

import numpy as np

from ..model.errors import Findings, listing
from ..model.network import LINK_ROLES, Network
from ..model.options import NetworkOptions
from ..model.table import Layers, Table
from . import geopackage, gis
from .columns import Columns
from .csv_table import read_csv
from .epanet.reader import read_inp
from .fields import TEXT_FIELDS
from .network import FieldMap, build_network, columns_of, with_choices
from .shapes import Places
from .text import file_error
from .values import simplified

AnyPath = Union[str, "os.PathLike[str]"]


def read_network(
    path: AnyPath,
    options: NetworkOptions | None = None,
    *,
    fields: FieldMap | None = None,
    node_data: AnyPath | None = None,
    pipe_data: AnyPath | None = None,
    crs: str | None = None,
) -> Network:
    """Read and check a network. Raises `InputError` with every fault found.

    `fields` maps names, as in {"nodes": {"elev_m": "COTA"}}. `node_data` and `pipe_data` are CSV
    tables joined by id. `crs` is for layers that have none.
    """
    findings = Findings()
    layers = _read_layers(Path(path), findings)
    layers, options = with_choices(layers, options or NetworkOptions(), fields or {})
    _draw_tables(layers, findings)
    named = gis.parse_crs(crs) if crs else None
    for table in layers.tables.values():
        if table.geometry is not None:
            table.crs = table.crs or named
            gis.place_on_earth(table)
    for role, extra in (("nodes", node_data), ("pipes", pipe_data)):
        if extra:
            _join(layers, role, read_csv(Path(extra), role), findings)
    return build_network(layers, options, findings=findings)


def _read_layers(path: Path, findings: Findings) -> Layers:
    suffix = path.suffix.lower()
    if not path.exists():
        raise file_error(path, "there is no such file or folder. Check the path.")
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in (".shp", ".csv"))
        names = [file.stem for file in files]
        tables = {}
        for role, name in geopackage.by_role(names).items():
            file, *twins = (file for file in files if file.stem == name)
            if twins:
                raise file_error(path, f"both {file.name} and {twins[0].name} are here. Move one away.")
            tables[role] = read_csv(file, role) if file.suffix.lower() == ".csv" else gis.read_shapefile(file)
        layers = Layers(tables)
    elif suffix == ".gpkg":
        with geopackage.reading(path) as database:
            names = geopackage.layer_names(database)
        tables = {role: geopackage.read_table(path, name) for role, name in geopackage.by_role(names).items()}
        layers = Layers(tables, geopackage.read_settings(path))
    elif suffix == ".inp":
        return read_inp(path, findings)
    else:
        raise file_error(
            path, "give a GeoPackage, an EPANET .inp file, or a folder of shapefiles or CSV tables."
        )
    if missing := [f"'{role}'" for role in ("nodes", "pipes") if role not in tables]:
        found = listing(names) or "none"
        raise file_error(
            path, f"there is no layer named {' or '.join(missing)}. Rename one (found: {found})."
        )
    return layers


def _draw_tables(layers: Layers, findings: Findings) -> None:
    """Give CSV tables their geometry: points by x and y, and straight links between the nodes."""
    for role in ("nodes", "hydrants", "valves"):
        table = layers.tables.get(role)
        axes = {simplified(name): name for name in table.columns} if table else {}
        if table and table.geometry is None and "x" in axes and "y" in axes:
            layer = columns_of(layers, role)
            layer.findings = findings
            layer.fields.update(x=axes["x"], y=axes["y"])
            xy = np.column_stack([layer.numbers("x"), layer.numbers("y")])
            table.columns.update({axes["x"]: xy[:, 0], axes["y"]: xy[:, 1]})
            places = Places(ids := columns_of(layers, role).ids, xy)
            table.geometry = places.points(ids)
            for its_links in LINK_ROLES if role == "nodes" else ():
                if (links := columns_of(layers, its_links)).table.geometry is None:
                    starts, ends = links.text("from_node"), links.text("to_node")
                    links.table.geometry = places.lines(starts, ends, links.ids, {})


def _join(layers: Layers, role: str, table: Table, findings: Findings) -> None:
    """Lay the filled cells of `table` over the layer's, by id."""
    layer, extra = columns_of(layers, role), Columns(table, role, findings)
    extra.require("id")
    if "id" not in extra.fields:
        return
    index = {name: row for row, name in enumerate(layer.ids)}
    rows = extra.lookup("id", index, role[:-1])[: len(extra.ids)]
    if unused := [name for name in table.columns if name not in extra.fields.values()]:
        extra.warn([], "", f"Caudal does not read {listing(unused)}; check the spelling if it should.")
    columns, types = dict(layer.table.columns), dict(layer.table.types)
    for name in extra.fields.keys() - {"id"}:
        own = layer.fields.get(name, name)
        given = (
            extra.raw(name) if name in TEXT_FIELDS or name == "roughness" else extra.numbers(name).tolist()
        )
        merged = [None if value != value else value for value in np.array(layer.raw(name), object).tolist()]
        for row, value, blank in zip(rows, given, extra.empty(name)):
            if row >= 0 and not blank:
                merged[row] = value
        columns[own] = merged
        types.pop(own, None)
    layers.tables[role] = replace(layer.table, columns=columns, types=types)
