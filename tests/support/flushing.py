"""Small seeded flushing problems, solved by Caudal and by trying every setting in EPANET."""

import numpy as np

import caudal

from . import toolkit
from .crew import HYDRANT, Crew
from .networks import RandomModel


def small_problem(folder, seed, valves=6, hydrants=2):
    model = RandomModel(seed, junctions=10, loops=6, sources=1 + seed % 2)
    path, rng = model.write(folder / "model.inp"), np.random.default_rng(seed)
    pipes = [f"PI{n}" for n in rng.permutation(15)]
    nodes = [f"J{n}" for n in rng.permutation(10)[:hydrants]]
    devices = {name: name for name in pipes[:valves]}, {name: (name, HYDRANT) for name in nodes}
    options = {"valve_ids": ",".join(pipes[:valves]), "hydrant_ids": ",".join(nodes), "max_velocity": 4}
    return path, devices, options, pipes[-2:]


def against_exhaustive(folder, seed):
    """Caudal's influence over the greatest; and its operations less the fewest, for 80% of the best velocity."""
    path, devices, options, chosen = small_problem(folder, seed)
    with toolkit.opened(path) as model:
        crew = Crew(model, *devices, max_velocity=4)
        rows = [crew.links.index(name) for name in chosen]
        every = [(count, state.speed[rows]) for count, state in crew.every_setting((0, 0.5, 1))]
        target = max(0.8 * max(speeds.min() for _, speeds in every), 0.01)

        def flush(**more):
            own = caudal.FlushOptions(pipes=",".join(chosen), openings="0,0.5,1", **options, **more)
            plan = caudal.flush(caudal.read_network(path), own)
            if plan.feasible:
                crew.confirm(plan.summary, own.target_velocity)
            return plan

        fastest, fewest = flush(objective="velocity", target_velocity=0.01), flush(target_velocity=target)
    run, least = (
        fewest.summary["runs"][0],
        min((n for n, speeds in every if speeds.min() >= target), default=None),
    )
    extra = (
        len(run["valves"]) + len(run["hydrants"]) - least
        if fewest.feasible
        else 0
        if least is None
        else np.inf
    )
    return fastest.summary["influence"] / (1 + max(speeds.sum() for _, speeds in every)), extra
