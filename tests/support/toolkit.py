"""EPANET as the judge. Nothing here uses Caudal."""

import ctypes
import os
import warnings
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
from epanet import toolkit as en

LITRES = {
    en.CFS: 28.316847,
    en.GPM: 0.0630902,
    en.MGD: 43.812636,
    en.IMGD: 28.316847 / 0.5382,
    en.AFD: 28.316847 / 1.9837,
    en.LPS: 1,
    en.LPM: 1 / 60,
    en.MLD: 1e6 / 86400,
    en.CMH: 1 / 3.6,
    en.CMD: 1 / 86.4,
    en.CMS: 1000,
}
# EPANET's own codes: three kinds of closed, open, active, and three kinds of open beyond a limit.
STATES = ["closed"] * 3 + ["open", "active"] + ["open"] * 3


class Model:
    """An open EPANET project, read in metres and litres a second."""

    def __init__(self, project):
        self.project = project
        units = en.getflowunits(project)
        self.litres = LITRES[units]
        self.metres, self.millimetres = (0.3048, 25.4) if units < en.LPS else (1.0, 1.0)
        self.node_count, self.link_count = (
            en.getcount(project, en.NODECOUNT),
            en.getcount(project, en.LINKCOUNT),
        )

    def nodes(self, code, scale=1.0):
        p = self.project
        return {
            en.getnodeid(p, i): en.getnodevalue(p, i, code) * scale for i in range(1, self.node_count + 1)
        }

    def links(self, code, scale=1.0):
        p = self.project
        return {
            en.getlinkid(p, i): en.getlinkvalue(p, i, code) * scale for i in range(1, self.link_count + 1)
        }

    def _array(self, read, code, count):
        values = en.doubleArray(count)
        read(self.project, code, values)
        return np.array((ctypes.c_double * count).from_address(int(values.cast())))

    def node_array(self, code):
        """All nodes' values in one call, in the file's units."""
        return self._array(en.getnodevalues, code, self.node_count)

    def link_array(self, code):
        return self._array(en.getlinkvalues, code, self.link_count)

    def state(self):
        head, elevation = self.nodes(en.HEAD, self.metres), self.nodes(en.ELEVATION, self.metres)
        junctions = list(head)[: self.node_count - en.getcount(self.project, en.TANKCOUNT)]
        return SimpleNamespace(
            head=head,
            pressure={name: head[name] - elevation[name] for name in junctions},
            drawn=self.nodes(en.DEMAND, self.litres),
            flow=self.links(en.FLOW, self.litres),
            velocity=self.links(en.VELOCITY, self.metres),
            status={name: STATES[int(code)] for name, code in self.links(en.PUMP_STATE).items()},
            settled=en.getstatistic(self.project, en.ITERATIONS) <= en.getoption(self.project, en.TRIALS),
        )


@contextmanager
def opened(path, accuracy=1e-7):
    project = en.createproject()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # negative pressures and the like
            en.open(project, str(path), os.devnull, "")
            en.setstatusreport(project, en.NO_REPORT)
            if accuracy:
                en.setoption(project, en.ACCURACY, accuracy)
                en.setoption(project, en.TRIALS, 400)
                en.setoption(project, en.UNBALANCED, 0)
            yield Model(project)
    finally:
        en.deleteproject(project)


def solve(path, diameters_mm=None, hour=0, accuracy=1e-7):
    """The state at time zero, with some pipes resized and the patterns moved on by `hour`."""
    with opened(path, accuracy) as model:
        p = model.project
        for name, size in (diameters_mm or {}).items():
            en.setlinkvalue(p, en.getlinkindex(p, name), en.DIAMETER, size / model.millimetres)
        en.settimeparam(p, en.PATTERNSTART, en.gettimeparam(p, en.PATTERNSTART) + int(hour * 3600))
        en.openH(p)
        en.initH(p, en.NOSAVE)
        en.runH(p)
        return model.state()


def history(path):
    """Time, heads and flows at every step of the model's whole duration, in the order of their ids."""
    steps = []
    with opened(path, accuracy=None) as model:
        p = model.project
        nodes = sorted(range(1, model.node_count + 1), key=lambda i: en.getnodeid(p, i))
        links = sorted(range(1, model.link_count + 1), key=lambda i: en.getlinkid(p, i))
        en.openH(p)
        en.initH(p, en.NOSAVE)
        while True:
            time = en.runH(p)
            heads, flows = (
                [en.getnodevalue(p, i, en.HEAD) for i in nodes],
                [en.getlinkvalue(p, i, en.FLOW) for i in links],
            )
            steps.append((time, np.array(heads) * model.metres, np.array(flows) * model.litres))
            if not en.nextH(p):
                return steps


def fire_flows(path, names, residual, precision=1e-3):
    """L/s at each junction that brings it, or a customer that starts above `residual`, down to that.

    The secant method on the flow to the power 1.85, in a bracket; every solve starts from the last.
    """
    with opened(path, accuracy=1e-4) as model:
        p = model.project
        junctions = model.node_count - en.getcount(p, en.TANKCOUNT)
        en.addpattern(p, "steady")

        def read(code):
            return model.node_array(code)[:junctions]

        def room():
            en.initH(p, en.NOSAVE)
            en.runH(p)
            return (read(en.HEAD) - elevation) * model.metres - residual

        en.openH(p)
        elevation, scale = read(en.ELEVATION), model.litres * en.getoption(p, en.DEMANDMULT)
        calm = room()
        customers, found = (read(en.FULLDEMAND) > 0) & (calm > 0), {}
        for name in names:
            node = en.getnodeindex(p, name)
            watched = np.append(np.flatnonzero(customers), node - 1)
            en.adddemand(p, node, 0, "steady", "")
            category = en.getnumdemands(p, node)
            low, high, flow = 0.0, np.inf, 100.0 if calm[node - 1] > 0 else 0.0
            last, last_room = 0.0, calm[watched]
            for attempt in range(60 if flow else 0):
                en.setbasedemand(p, node, category, flow / scale)
                now = room()[watched]
                low, high = (flow, high) if now.min() >= 0 else (low, flow)
                fall = (last_room - now) / (flow**1.85 - last**1.85)
                step = np.min(now[fall > 0] / fall[fall > 0], initial=np.inf)
                last, last_room, flow = flow, now, min(max(flow**1.85 + step, 0) ** (1 / 1.85), 8 * flow)
                if abs(flow - last) < precision * last or high - low < precision * low:
                    flow = min(max(flow, low), high)
                    break
                if not low < flow < high or (attempt > 10 and high < np.inf):
                    flow = (low + high) / 2 if high < np.inf else 2 * low
            en.deletedemand(p, node, category)
            found[name] = flow
        return found
