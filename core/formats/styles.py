"""QGIS styles for results, as QML. They read result fields only, so no user text enters an expression.

Colours are viridis and ColorBrewer's Blues, which the colour-blind can tell apart; every symbol has
a white rim, to stand out over an aerial photo; and a violation differs in shape as well as in colour.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ..model.options import Limits
from ..model.result import Result

VIRIDIS = ("#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
BLUES = ("#f7fbff", "#c6dbef", "#6baed6", "#2171b5", "#08306b")
ALARM, WHITE, INK, GREY = "#e8112d", "#ffffff", "#1a1a1a", "#8c8c8c"
THEMES = {"velocity": ("vel_ms", "m/s"), "diameter": ("used_mm", "mm"), "head loss": ("loss_m_km", "m/km")}

Part = tuple[str, dict[str, Any]]
"""A symbol layer's class and properties. `pass`, `defined` and `marker` are ours, not QGIS's."""
Rule = tuple[str, str, list[Part]]


def styles_for(result: Result) -> dict[str, str]:
    """A style for each layer of the result, by its role."""
    styles = input_styles()
    if result.fields:
        styles.update(pipes=pipe_style(result.fields["pipes"], result.limits), nodes=_node_style(result))
    return {**styles, "fire_flow": _fire_style()}


def input_styles() -> dict[str, str]:
    """For a network that has no results yet."""
    is_source = "attributes()['level_m'] IS NOT NULL"
    return {
        "pipes": _qml("line", [("", "", [_line(WHITE, 1.1, 1), _line(VIRIDIS[3], 0.6, 2)])]),
        "nodes": _qml(
            "marker", [("junction", "ELSE", [_dot(BLUES[2], 1.5)]), ("source", is_source, [_source()])]
        ),
        "hydrants": _qml("marker", [("", "", [_dot("#e69f00", 3.4, "star")])]),
        "pumps": _device_style("triangle"),
        "control_valves": _device_style("diamond"),
    }


def backdrop_styles() -> dict[str, str]:
    """For the example town's map."""

    def fill(colour: str, outline: str) -> str:
        properties = {"color": colour, "outline_color": outline, "outline_width": 0.1, "pass": 0}
        return _qml("fill", [("", "", [("SimpleFill", properties)])])

    return {
        "parcels": fill("#ece7dd", "#d5cebf"),
        "blocks": fill("#ece7dd", "#b9b09d"),
        "streets": _qml("line", [("", "", [_line("#dddddd", 0.3, 0)])]),
        "contours": _qml("line", [("", "", [_line("#dcc7a8", 0.15, 0)])]),
    }


def _breaks(values: np.ndarray, low: float | None, high: float | None, count: int) -> list[float]:
    """Up to `count` round numbers that divide the values, with the user's limits among them."""
    values = values[~np.isnan(values)]
    first, last = np.percentile(values, [2, 98]) if len(values) else (0.0, 1.0)
    first, last = first if low is None else low, last if high is None else high
    span = max(last - first, 1e-3)
    inner = count - (low is not None) - (high is not None)
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10(span / (inner + 1)))
    step = steps[steps >= span / (inner + 1) - 1e-12][0]
    marks = np.arange(np.ceil(first / step + 0.3), last / step - 0.3)[:inner] * step
    return sorted({round(float(mark), 6) for mark in (*marks, low, high) if mark is not None})


def _classes(field: str, unit: str, breaks: list[float], ramp: tuple[str, ...]) -> list[tuple[str, str, str]]:
    """Label, filter and colour of each class."""
    bounds, classes = [None, *breaks, None], []
    colours = np.linspace(0, len(ramp) - 1, len(breaks) + 1).round().astype(int)
    for low, high, colour in zip(bounds, bounds[1:], colours):
        tests = [
            f'"{field}" {sign} {bound!r}' for sign, bound in ((">=", low), ("<", high)) if bound is not None
        ]
        if low is None or high is None:
            label = f"under {high:g}" if high is not None else f"over {low:g}" if low is not None else "any"
        else:
            label = f"{low:g} to {high:g}"
        classes.append((f"{label} {unit}", " AND ".join(tests), ramp[colour]))
    return classes


def pipe_style(results: Mapping[str, np.ndarray], limits: Limits, theme: str = "velocity") -> str:
    field, unit = THEMES[theme]
    values, sizes = results[field], np.unique(results["used_mm"][results["used_mm"] > 0])
    sizes = sizes if len(sizes) else np.ones(1)
    if theme == "diameter":
        groups = np.array_split(sizes, min(len(sizes), len(VIRIDIS)))
        between = [float(lower[-1] + upper[0]) / 2 for lower, upper in zip(groups, groups[1:])]
        names = [f"{g[0]:g} {unit}" if len(g) == 1 else f"{g[0]:g} to {g[-1]:g} {unit}" for g in groups]
        plain = _classes(field, unit, between, VIRIDIS)
        classes = [(name, test, colour) for name, (_, test, colour) in zip(names, plain)]
    else:
        low, high = (
            (limits.min_velocity or None, limits.max_velocity) if theme == "velocity" else (None, None)
        )
        classes = _classes(field, unit, _breaks(values, low, high, 5), VIRIDIS)
    thin, thick = np.sqrt([sizes[0], max(np.percentile(sizes, 90), 2 * sizes[0], 1)])
    width = f'coalesce(scale_linear(sqrt("used_mm"), {thin:.4f}, {thick:.4f}, 0.6, 2.2), 0.6)'
    arrow = _dot(INK, 2.0, "filled_arrowhead", rim=0.2)
    arrow[1]["defined"] = {"angle": 'if("flow_dir" < 0, 180, 0)', "size": f"1.5 + {width} / 2"}
    long_enough = '"flow_dir" <> 0 AND "used_len_m" * 1000 > 7 * @map_scale'
    arrows = (
        "MarkerLine",
        {"placement": "centralpoint", "placements": "CentralPoint", "rotate": 1, "pass": 3},
    )
    arrows[1].update(marker=[arrow], defined={"enabled": f"coalesce({long_enough}, false)"})
    rules = [
        (label, f"{test or 'true'} AND \"hyd_state\" <> 'closed' AND \"verdict\" <> 'unsupplied'",
         [_line(WHITE, 1.6, 1, f"{width} + 0.6"), _line(colour, 1.1, 2, width), arrows])
        for label, test, colour in classes
    ]  # fmt: skip
    idle = _line(GREY, 0.6, 2)
    idle[1]["line_style"] = "dash"
    unshown = "coalesce(\"hyd_state\" = 'closed' OR \"verdict\" = 'unsupplied', true)"
    rules.append(("closed or no result", unshown, [_line(WHITE, 1.1, 1), idle]))
    halo = [_line(ALARM, 3.2, 0, f"{width} + 2.8"), _line(WHITE, 1.2, 1, width)]
    passing = "'ok', 'unsupplied'" + ("" if limits.binding_velocity else ", 'low velocity'")
    rules.append(("FAILS: see verdict", f'"verdict" NOT IN ({passing})', halo))
    label = "'Ø' || round(\"used_mm\", 1)"
    if "split_mm" in results:
        label += " || coalesce(' / ' || round(\"split_mm\", 1), '')"
        rules.append(("size changes here", '"split_m" > 0', [_size_change()]))
    return _qml("line", rules, (label, 12_000, 2))


def _size_change() -> Part:
    """A diamond where the narrower part begins."""
    along = 'if("split_dir" < 0, "split_m" / "used_len_m", 1 - "split_m" / "used_len_m")'
    place = f"line_interpolate_point($geometry, length($geometry) * {along})"
    properties = {"geometryModifier": place, "SymbolType": "Marker", "pass": 4}
    return "GeometryGenerator", {**properties, "marker": [_dot(WHITE, 3.2, "diamond")]}


def _node_style(result: Result) -> str:
    fields, limits = result.fields["nodes"], result.limits
    pressure = fields["press_m"][~result.network.nodes.is_source]
    classes = _classes("press_m", "m", _breaks(pressure, limits.min_pressure, limits.max_pressure, 4), BLUES)
    passing = "\"hyd_state\" = 'supplied' AND \"verdict\" = 'ok'"
    rules = [
        (label, f"{test or 'true'} AND {passing}", [_dot(colour, 2.1)]) for label, test, colour in classes
    ]
    rules += [
        ("source", "\"hyd_state\" = 'source'", [_source()]),
        (
            "FAILS: low pressure",
            "\"verdict\" = 'low pressure'",
            [_dot(ALARM, 4.6, "equilateral_triangle", 0.4, 180)],
        ),
        (
            "FAILS: high pressure",
            "\"verdict\" = 'high pressure'",
            [_dot(ALARM, 4.6, "equilateral_triangle", 0.4)],
        ),
        ("unsupplied", "\"verdict\" = 'unsupplied'", [_dot(ALARM, 3.6, "cross_fill", 0.3, 45)]),
        ("no result", '"verdict" IS NULL', [_dot(GREY, 1.4)]),
    ]
    return _qml(
        "marker", rules, ("if(\"hyd_state\" = 'supplied', round(\"press_m\", 1) || ' m', NULL)", 4000, 0)
    )


def _fire_style() -> str:
    rules = [
        ("passes", "\"verdict\" = 'ok'", [_dot(BLUES[3], 2.8, rim=0.3)]),
        ("FAILS", "\"verdict\" NOT IN ('ok', 'not judged')", [_dot(ALARM, 4.2, "cross_fill", 0.3, 45)]),
        ("no fire flow required", "\"verdict\" = 'not judged'", [_dot(GREY, 2.4, rim=0.3)]),
    ]
    return _qml("marker", rules, ("(floor(\"avail_lps\" * 10) / 10) || ' L/s'", 12_000, 0))


def _device_style(shape: str) -> str:
    marker = [_dot("#e69f00", 4.0, shape, angle=90 * (shape == "triangle"))]
    at_middle = {"placement": "centralpoint", "placements": "CentralPoint", "rotate": 1, "pass": 1}
    return _qml("line", [("", "", [_line(INK, 0.5, 0), ("MarkerLine", {**at_middle, "marker": marker})])])


def _line(colour: str, width: float, level: int, expression: str = "") -> Part:
    shape = {"line_color": colour, "line_width": width, "capstyle": "round", "joinstyle": "round"}
    return "SimpleLine", {
        **shape,
        "pass": level,
        "defined": {"outlineWidth": expression} if expression else {},
    }


def _dot(colour: str, size: float, shape: str = "circle", rim: float = 0, angle: int = 0) -> Part:
    """With a white rim of width `rim`, or else a thin dark one."""
    outline = {"outline_color": WHITE if rim else INK, "outline_width": rim or 0.2}
    return "SimpleMarker", {
        "name": shape,
        "color": colour,
        "size": size,
        "angle": angle,
        **outline,
        "pass": int(size),
    }


def _source() -> Part:
    return _dot(INK, 4.2, "square", 0.5)


def _options(parent: Element, values: dict[str, Any], **name: str) -> None:
    group = SubElement(parent, "Option", type="Map", **name)  # type: ignore[arg-type]
    for key, value in values.items():
        if isinstance(value, dict):
            _options(group, value, name=key)
        else:
            SubElement(group, "Option", name=key, value=str(value), type="QString")


def _symbol(parent: Element, kind: str, name: str, parts: list[Part]) -> None:
    symbol = SubElement(parent, "symbol", type=kind, name=name, alpha="1", clip_to_extent="0")
    for index, (class_name, stated) in enumerate(parts):
        properties = dict(stated)
        defined, marker = properties.pop("defined", {}), properties.pop("marker", None)
        layer = SubElement(
            symbol, "layer", {"class": class_name, "pass": str(properties.pop("pass")), "enabled": "1"}
        )
        _options(layer, properties)
        expressions = {
            key: {"active": "true", "expression": text, "type": 3} for key, text in defined.items()
        }
        _options(
            SubElement(layer, "data_defined_properties"), {"properties": expressions, "type": "collection"}
        )
        if marker:
            _symbol(layer, "marker", f"@{name}@{index}", marker)


def _qml(kind: str, rules: list[Rule], label: tuple[str, int, int] | None = None) -> str:
    """`label` is an expression, the widest scale at which it shows, and QGIS's number for its placement."""
    root = Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled=str(int(bool(label)))
    )
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="0")
    listed, symbols = SubElement(renderer, "rules", key="rules"), SubElement(renderer, "symbols")
    for index, (name, test, parts) in enumerate(rules):
        SubElement(listed, "rule", key=f"rule{index}", label=name, filter=test, symbol=str(index))
        _symbol(symbols, kind, str(index), parts)
    if label:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        font = {
            "fontSize": "7",
            "fontWeight": "63",
            "fontSizeUnit": "Point",
            "textColor": "26,26,26,255",
            "textOpacity": "1",
        }
        text = SubElement(settings, "text-style", font, fieldName=label[0], isExpression="1")
        SubElement(
            text,
            "text-buffer",
            bufferDraw="1",
            bufferSize="0.7",
            bufferColor="255,255,255,255",
            bufferOpacity="1",
        )
        SubElement(settings, "text-format")
        SubElement(
            settings, "placement", placement=str(label[2]), placementFlags="10", dist="1.2", distUnits="MM"
        )
        SubElement(
            settings, "rendering", drawLabels="1", scaleVisibility="1", scaleMin="0", scaleMax=str(label[1])
        )
    return tostring(root, encoding="unicode")
