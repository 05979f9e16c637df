"""Flushing against searches made in EPANET."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import support
from jobs import measured
from support import toolkit
from support.crew import of_micropolis
from support.flushing import against_exhaustive

# isort: split
import caudal

OPENINGS = np.geomspace(0.03, 1, 24)


def one_run():
    with tempfile.TemporaryDirectory() as folder:
        flags = (
            "--headloss darcy-weisbach --pipes 33,37 --min-pressure 15 --max-velocity 4 --openings 0,0.5,1"
        )
        cost, summary = measured(folder, "flush", support.CASES / "r28", *flags.split(), "--target-velocity", 1,
                                 "--objective", "velocity")  # fmt: skip
        print(f"R28: influence {summary['influence']:.4f}, {cost}")
        shares, extra = np.array([against_exhaustive(Path(folder), seed) for seed in range(40)]).T
    print(
        f"40 networks: worst influence {shares.min():.2%} of the greatest, {(shares < 0.999).sum()} under 99.9%;"
    )
    print(f"{(extra > 0).sum()} with more than the fewest operations")


def _flushable(crew, target, trials=1500):
    """The pipes that any setting found scours, clean water or not: a random climb over the valves, at each hydrant."""
    rng, names, found = np.random.default_rng(0), list(crew.valves), crew.normal.speed >= target
    graph = sparse.csr_matrix((crew.length + 0.01, crew.ends), (len(crew.nodes),) * 2)
    for hydrant, (node, _) in crew.hydrants.items():
        distance = csgraph.dijkstra(graph, False, node)[crew.ends[0, list(crew.valves.values())]]
        near, shut, opening, best = np.argsort(distance), set(), 0, crew.normal
        for trial in range(trials):
            if trial % 500 == 0:
                shut, opening, best = set(), 12, crew.normal
            toggled = {
                names[near[min(int(rng.exponential(25)), len(names) - 1)]] for _ in range(rng.integers(3))
            }
            step = np.clip(opening + rng.integers(-4, 5), 0, len(OPENINGS) - 1)
            state = crew.run(dict.fromkeys(shut ^ toggled, 0), {hydrant: OPENINGS[step]})
            if crew.admissible(state):
                found |= state.speed >= target
                if (crew.length * (state.speed**4 - best.speed**4))[~found].sum() >= 0:
                    shut, opening, best = shut ^ toggled, step, state
    return found


def _without_valves(crew, target):
    """Each hydrant as far open as the pressures allow, for two turnovers of what it adds. Gives pipes and water."""
    found, water = crew.normal.speed >= target, 0.0
    for name, (node, coefficient) in crew.hydrants.items():
        for opening in OPENINGS[::-1]:
            if crew.admissible(state := crew.run({}, {name: opening})):
                new = (state.speed >= target) & ~found
                seconds = 2 * (crew.length[new] / state.speed[new]).sum()
                water += seconds * opening * coefficient * state.pressure[node] ** 0.5 / 1000
                found |= new
                break
    return found, water


def programmes():
    path = support.public_data("epanet", "MICROPOLIS_v1.inp")
    with tempfile.TemporaryDirectory() as folder:
        cost, summary = measured(folder, "flush", path, "--hydrant-ids", "HY*", "--target-velocity", 0.9)
        print(
            f"Micropolis: {cost};", {key: summary[key] for key in ("flushed_m", "volume_m3", "valve_turns")}
        )
        caudal.write_example(town := Path(folder, "town.gpkg"), 5000)
        cost, large = measured(folder, "flush", town, "--target-velocity", 0.9)
        print(
            f"5,000 pipes: {cost}; {len(large['runs'])} runs, {large['flushed_m'] / large['length_m']:.0%} flushed"
        )
    with toolkit.opened(path, 1e-5) as model:
        crew = of_micropolis(model)
        length = crew.length * (crew.normal.speed < 0.9)
        ours = np.isin(crew.links, [pipe for run in summary["runs"] for pipe in run["pipes"]])
        (plain, water), searched = _without_valves(crew, 0.9), _flushable(crew, 0.9)
    print(
        f"no valves: {length[plain].sum():,.0f} m, {water:,.0f} m3; the search: {length[searched].sum():,.0f} m"
    )
    bound = length[searched | plain | ours].sum()
    print(
        f"flushable by any of the three: {bound:,.0f} m, of which the programme has {length[ours].sum() / bound:.1%}"
    )


ALL = [one_run, programmes]
