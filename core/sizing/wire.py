"""Problems, tasks and outcomes as lines of JSON, to pass between processes without pickle."""

from __future__ import annotations

import json
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from ..model import network, options, table
from . import problem, tasks

_CLASSES = {
    name: kind
    for module in (network, options, table, problem, tasks)
    for name, kind in vars(module).items()
    if isinstance(kind, type) and is_dataclass(kind)
}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"@": "array", "dtype": value.dtype.str, "shape": value.shape, "data": value.ravel().tolist()}
    return value.item() if isinstance(value, np.generic) else {"@": type(value).__name__, **vars(value)}


def _rich(fields: dict[str, Any]) -> Any:
    kind = fields.pop("@", None)
    if kind == "array":
        return np.array(fields["data"], fields["dtype"]).reshape(fields["shape"])
    return _CLASSES[kind](**fields) if kind else fields


def encode(value: Any) -> bytes:
    # Python's own encoder, unlike the one in C, lets other threads run meanwhile.
    return "".join(json.JSONEncoder(default=_plain).iterencode(value)).encode() + b"\n"


def decode(line: bytes) -> Any:
    return json.loads(line, object_hook=_rich)
