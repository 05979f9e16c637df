"""Flushing runs carried out in EPANET. Nothing here uses Caudal."""

import itertools
from types import SimpleNamespace

import numpy as np
from epanet import toolkit as en
from scipy import sparse
from scipy.sparse import csgraph

HYDRANT = 0.9 * np.pi / 4 * 65**2 * np.sqrt(2 * 9.8146) / 1000
"""L/s per root metre, of the default outlet."""
THROTTLE = {1: 0, 0.5: 2.1}


class Crew:
    """`valves` gives each valve's link, and `hydrants` each hydrant's node and coefficient."""

    def __init__(self, model, valves, hydrants, min_pressure=14, max_velocity=np.inf):
        self.model, p = model, model.project
        self.links, self.nodes = list(model.links(en.LENGTH)), list(model.nodes(en.ELEVATION))
        self.valves = {name: self.links.index(link) for name, link in valves.items()}
        self.hydrants = {name: (self.nodes.index(node), own) for name, (node, own) in hydrants.items()}
        self.ends = np.array([en.getlinknodes(p, link + 1) for link in range(model.link_count)]).T - 1
        self.length = model.link_array(en.LENGTH) * model.metres
        self.sources = np.array([en.getnodetype(p, n + 1) != en.JUNCTION for n in range(model.node_count)])
        self._usual = {code: model.link_array(code) for code in (en.MINORLOSS, en.INITSTATUS)}
        self._elevation, self._valves, self._hydrants = model.node_array(en.ELEVATION), {}, {}
        en.openH(p)
        self.normal = self.run({}, {})
        least = min_pressure * (model.node_array(en.FULLDEMAND) > 0)
        self._floor = np.where(self.normal.pressure < least + 0.01, self.normal.pressure - 0.11, least)
        self._cap = np.maximum(max_velocity, 1.021 * self.normal.speed)

    def run(self, valves, hydrants):
        model, p = self.model, self.model.project
        for name in sorted({*self._valves, *valves}, key=lambda own: -valves.get(own, 1)):
            link, opening = self.valves[name], valves.get(name, 1)
            en.setlinkvalue(
                p, link + 1, en.INITSTATUS, min(self._usual[en.INITSTATUS][link], 1) * bool(opening)
            )
            if opening and en.getlinktype(p, link + 1) == en.PIPE:
                en.setlinkvalue(
                    p, link + 1, en.MINORLOSS, self._usual[en.MINORLOSS][link] + THROTTLE[opening] + 1e-9
                )
        root_metre = 1 if model.metres == 1 else (0.4333 / 0.3048) ** 0.5
        for name in {*self._hydrants, *hydrants}:
            node, coefficient = self.hydrants[name]
            en.setnodevalue(
                p, node + 1, en.EMITTER, hydrants.get(name, 0) * coefficient / model.litres / root_metre
            )
        self._valves, self._hydrants = dict(valves), dict(hydrants)
        en.initH(p, en.INITFLOW)
        en.runH(p)
        return SimpleNamespace(
            pressure=(model.node_array(en.HEAD) - self._elevation) * model.metres,
            speed=model.link_array(en.VELOCITY) * model.metres,
            flow=model.link_array(en.FLOW) * model.litres,
            open=model.link_array(en.STATUS) > 0,
        )

    def _supplied(self, state):
        graph = sparse.coo_matrix(
            (np.ones(state.open.sum()), self.ends[:, state.open]), (len(self.nodes),) * 2
        )
        part = csgraph.connected_components(graph, directed=False)[1]
        return np.isin(part, part[self.sources])

    def admissible(self, state):
        within = (state.pressure >= self._floor)[~self.sources].all() and (state.speed <= self._cap).all()
        return within and (self._supplied(state) >= self._supplied(self.normal)).all()

    def upstream(self, state, links):
        """These links, and all that bring them over 0.01 L/s."""
        tail, tip = np.where(state.flow > 0, self.ends, self.ends[::-1])
        found, moving = np.isin(np.arange(len(tail)), links), np.abs(state.flow) > 0.01
        while (more := moving & ~found & np.isin(tip, tail[found]) & ~self.sources[tip]).any():
            found |= more
        return found

    def confirm(self, summary, target):
        """Every run meets its limits, and in a programme takes its water only through clean pipes."""
        clean = np.isin(self.links, summary.get("declared_clean", self.links)) | (self.length == 0)
        for number, run in enumerate(summary["runs"], 1):
            state, own = self.run(run["valves"], run["hydrants"]), [self.links.index(p) for p in run["pipes"]]
            assert self.admissible(state) and state.speed[own].min() >= target, number
            clean[own] = True
            assert clean[self.upstream(state, own)].all(), number

    def every_setting(self, openings):
        for own in itertools.product(openings, repeat=len(self.valves) + len(self.hydrants)):
            valves = {name: value for name, value in zip(self.valves, own) if value < 1}
            hydrants = {name: value for name, value in zip(self.hydrants, own[len(self.valves) :]) if value}
            if self.admissible(state := self.run(valves, hydrants)):
                yield len(valves) + len(hydrants), state


def of_micropolis(model):
    links = model.links(en.LENGTH)
    valves = {name: name for n, name in enumerate(links, 1) if en.getlinktype(model.project, n) == en.TCV}
    return Crew(model, valves, {name: (name, HYDRANT) for name in model.nodes(en.HEAD) if name[:2] == "HY"})
