"""A network with the pipes that it has, or is designed to have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .errors import Fault, InputError
from .language import tr
from .network import CLOSED, Network


def diameter_faults(network: Network, diameter: np.ndarray, needed: np.ndarray, advice: str) -> list[Fault]:
    field = network.layers.settings.get("fields", {}).get("pipes", {}).get("diam_mm", "diam_mm")
    if len(missing := np.flatnonzero(needed & np.isnan(diameter))):
        return [
            network.fault("pipes", missing, tr("the diameter is missing. {advice}", advice=advice), field)
        ]
    if needed.any() and np.median(diameter[needed]) < 0.0125 and diameter[needed].max() < 0.1:
        problem = tr("these look like inches or metres. Give internal diameters in millimetres.")
        return [network.fault("pipes", np.flatnonzero(needed), problem, field)]
    return []


def as_built(network: Network) -> tuple[Network, np.ndarray, np.ndarray]:
    """The network with unbuilt pipes closed, and the diameter and roughness of every pipe."""
    pipes = network.pipes
    diameter, roughness = pipes.as_built()
    unbuilt = pipes.design_diameter == 0
    if faults := diameter_faults(network, diameter, ~unbuilt, tr("Fill it in, or size the network first.")):
        raise InputError(faults)
    network = replace(network, pipes=replace(pipes, status=np.where(unbuilt, CLOSED, pipes.status)))
    return network, np.nan_to_num(diameter, nan=0.1), roughness
