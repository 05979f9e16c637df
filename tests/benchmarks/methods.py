"""The sizing methods side by side."""

import statistics
import tempfile
from pathlib import Path

from support import classics
from support.networks import benchmark_case

# isort: split
import caudal

WAYS = (
    *({"method": name} for name in ("auto", "genetic", "velocity", "critical-slope", "wu")),
    *({"method": name, "split": True} for name in ("auto", "wu", "head-surface")),
    {"method": "head-surface", "optimiser": "nelder-mead"},
)


def classic_methods():
    with tempfile.TemporaryDirectory() as folder:
        names = ("loja", "two-loop", "hanoi", "bucaramanga", "town")
        problems = [classics.problem(name, Path(folder)) for name in names]
        print(names)
        for way in WAYS:
            cells = []
            for problem in problems[: 4 if "optimiser" in way else None]:
                classics.confirm(result := caudal.size(*problem, caudal.SizeOptions(**way)), Path(folder))
                cells.append(f"{result.cost:,.0f} ({result.summary['seconds']:.1f} s)")
            print(*way.values(), "|", " | ".join(cells), flush=True)


def genetic():
    for name, seconds in (("two-loop", 5), ("hanoi", 20)):
        options = (caudal.SizeOptions(seconds, seed, "genetic") for seed in range(5))
        costs = [round(caudal.size(*classics.problem(name), own).cost) for own in options]
        print(f"{name}, {seconds} s: median {statistics.median(costs):,} of {costs}", flush=True)
    summary = caudal.size(*benchmark_case("modena")[1], caudal.SizeOptions(20, method="genetic")).summary
    print(
        f"Modena: {summary['evaluations'] / summary['seconds']:,.0f} designs a second; {summary['cost']:,.0f}"
    )


ALL = [classic_methods, genetic]
