"""EPANET as the judge. Nothing here uses Caudal."""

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
    en.IMGD: 52.616782,
    en.AFD: 14.276410,
    en.LPS: 1,
    en.LPM: 1 / 60,
    en.MLD: 1e6 / 86400,
    en.CMH: 1 / 3.6,
    en.CMD: 1 / 86.4,
    en.CMS: 1000,
}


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

    def state(self):
        head, elevation = self.nodes(en.HEAD, self.metres), self.nodes(en.ELEVATION, self.metres)
        junctions = list(head)[: self.node_count - en.getcount(self.project, en.TANKCOUNT)]
        return SimpleNamespace(
            head=head,
            pressure={name: head[name] - elevation[name] for name in junctions},
            drawn=self.nodes(en.DEMAND, self.litres),
            flow=self.links(en.FLOW, self.litres),
            velocity=self.links(en.VELOCITY, self.metres),
            status=self.links(en.STATUS),
            settled=en.getstatistic(self.project, en.RELATIVEERROR)
            <= en.getoption(self.project, en.ACCURACY),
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
