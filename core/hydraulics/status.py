"""When links open, close or regulate: EPANET's rules (manual, chapter 12), with its tolerances."""

from __future__ import annotations

import numpy as np

from ..model.network import ACTIVE, CLOSED, OPEN, Network
from ..model.units import FOOT
from .devices import PumpLoss, ValveLoss

BLOCKED = -1
"""Closed by the water, not by the user: a pump short of head, or a link at a full or empty tank."""
HEAD_TOLERANCE = 0.0005 * FOOT
FLOW_TOLERANCE = 0.0001 * FOOT**3


class StatusRules:
    """Each rule edits `status` in place. A `setting` is a pump's speed or a valve's setting."""

    def __init__(self, network: Network, pumps: PumpLoss, valves: ValveLoss) -> None:
        self._network, self._pump_loss = network, pumps
        self._start, self._end = network.of_links("start"), network.of_links("end")
        pipe_count, first_valve = len(network.pipes), len(network.pipes) + len(network.pumps)
        self._pumps = np.arange(pipe_count, first_valve)
        self._check_valves = np.flatnonzero(network.pipes.check_valve & (network.pipes.status != CLOSED))
        self.reducing, self.sustaining, self.metering = (
            first_valve + np.flatnonzero(network.valves.kind == kind) for kind in ("prv", "psv", "fcv")
        )
        self._resistance = np.concatenate([np.zeros(first_valve), valves.open_resistance])
        nodes = network.nodes
        self._no_forward = np.flatnonzero(nodes.empty[self._start] | nodes.full[self._end])
        self._no_backward = np.flatnonzero(nodes.full[self._start] | nodes.empty[self._end])
        self.initial_status = network.of_links("status")
        self.initial_setting = np.concatenate(
            [np.full(pipe_count, np.nan), network.pumps.speed, network.valves.setting]
        )
        self.needed = bool(
            len(self._start) > pipe_count
            or len(self._check_valves) + len(self._no_forward) + len(self._no_backward)
            or network.controls
        )

    def regulators(self, status: np.ndarray, setting: np.ndarray, head: np.ndarray, flow: np.ndarray) -> None:
        """PRVs and PSVs. A PSV is a PRV seen in a mirror: ends swapped and heads negated."""
        elevation = self._network.nodes.elevation
        for links, held, other, sign in (
            (self.reducing, self._end, self._start, 1),
            (self.sustaining, self._start, self._end, -1),
        ):
            for link in links[~np.isnan(setting[links])].tolist():
                target = elevation[held[link]] + setting[link]
                spare, over = sign * (head[other[link]] - target), sign * (head[held[link]] - target)
                if status[link] == CLOSED:
                    if spare >= HEAD_TOLERANCE and over < -HEAD_TOLERANCE:
                        status[link] = ACTIVE
                    elif over + HEAD_TOLERANCE < spare < -HEAD_TOLERANCE:
                        status[link] = OPEN
                elif flow[link] < -FLOW_TOLERANCE:
                    status[link] = CLOSED
                elif status[link] == ACTIVE:
                    if spare - self._resistance[link] * flow[link] ** 2 < -HEAD_TOLERANCE:
                        status[link] = OPEN
                elif status[link] == OPEN and over >= HEAD_TOLERANCE:
                    status[link] = ACTIVE

    def one_way_links(
        self, status: np.ndarray, setting: np.ndarray, head: np.ndarray, flow: np.ndarray
    ) -> None:
        """Check valves, pumps, FCVs, and links at full or empty tanks."""
        drop = head[self._start] - head[self._end]
        backward = (drop < -HEAD_TOLERANCE) | (flow < -FLOW_TOLERANCE)
        status[status == BLOCKED] = OPEN

        links = self._check_valves
        status[links[drop[links] > HEAD_TOLERANCE]] = OPEN
        status[links[backward[links]]] = CLOSED

        links, pumps = self._pumps, self._pump_loss
        too_high = -drop[links] > np.maximum(setting[links], 1e-6) ** 2 * pumps.shutoff + HEAD_TOLERANCE
        stalled = pumps.powered & (flow[links] < FLOW_TOLERANCE / 100)
        status[links[(status[links] == OPEN) & (too_high | stalled)]] = BLOCKED

        links = self.metering[~np.isnan(setting[self.metering])]
        short = drop[links] < self._resistance[links] * flow[links] ** 2
        active = np.where(status[links] == ACTIVE, ~short, flow[links] >= setting[links])
        status[links] = np.where(active & ~backward[links], ACTIVE, OPEN)

        for links, sign in ((self._no_forward, 1), (self._no_backward, -1)):
            status[links[(status[links] > CLOSED) & (sign * flow[links] > 0)]] = BLOCKED
        # A blocked pump leaks backwards, which must not be taken for a wish to run that way.
        links = np.intersect1d(self._pumps, self._no_forward, assume_unique=True)
        status[links[status[links] > CLOSED]] = BLOCKED

    def controls(self, status: np.ndarray, setting: np.ndarray, head: np.ndarray) -> bool:
        """Controls on junction pressures. True if one changed a setting."""
        changed = False
        for control in self._network.controls:
            past = (head[control.node] - control.head) * (1 if control.above else -1)
            if past < -HEAD_TOLERANCE:
                continue
            link = control.link
            if np.isnan(control.setting):
                changed |= not np.isnan(setting[link])
                if status[link] != BLOCKED or control.status == CLOSED:
                    status[link] = control.status
            elif setting[link] != control.setting:
                status[link], changed = control.status, True
            setting[link] = control.setting
        return changed
