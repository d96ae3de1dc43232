"""How fast the samplers reach a converged posterior on a real round, and on the next from nothing or from it.

python benchmarks/sampling.py FOLDER_OF_RELEASES [--model nzsim] [--parts seeds mh smc scaling]
"""

import argparse
import tempfile
import time
import tracemalloc
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.settings import Sampling
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.vintage import Vintage

PARTS, SEEDS, REPEATS = ["seeds", "mh", "smc", "scaling"], 5, 3


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="+")
    parser.add_argument("--country", default="nz")
    parser.add_argument("--model", default="nzsim")
    parser.add_argument("--as-of", type=date.fromisoformat, default=date(2025, 11, 26))
    parser.add_argument("--next", type=date.fromisoformat, default=date(2026, 2, 18))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    problem, following = problems(options)
    print(f"{options.model}: {len(problem.names)} parameters, {len(problem.data)} quarters")
    estimate(problem, Sampling(draws=800, starts=1, limit=30_000), seed=0)  # compiles, outside the timings
    seeds = range(SEEDS if "seeds" in options.parts else 1)
    firsts = [timed(f"{options.as_of}, cold mh, seed {seed}", problem, Sampling(), seed) for seed in seeds]
    samplers(following, firsts[0], [part for part in options.parts if part in ("mh", "smc")])
    if "scaling" in options.parts:
        scaling(problem)


def problems(options):
    with tempfile.TemporaryDirectory() as home:
        workspace = Workspace(Path(home))
        ingest(workspace, options.data)
        country = workspace.country(options.country)
        model = open_model(options.model, workspace.model_spec(options.model))
        vintages = [Vintage(workspace.warehouse, day) for day in (options.as_of, options.next)]
        return [model.problem(prepare(build_economy(country, vintage), model)) for vintage in vintages]


def samplers(problem, start, methods):
    colds = []
    for method in methods:
        cold = timed(f"next round, cold {method}", problem, Sampling(method), seed=1)
        warm = timed(f"next round, warm {method}", problem, Sampling(method), seed=2, start=start)
        saving = cold.details["evaluations"] / warm.details["evaluations"]
        print(f"  {method}: a warm start takes {saving:.1f} times fewer evaluations; {agreement(cold, warm)}")
        colds.append(cold)
    if len(colds) == 2:
        print(f"  the two samplers: {agreement(*colds)}")


def timed(label, problem, settings, seed, start=None):
    wall, cpu = time.perf_counter(), time.process_time()
    posterior = estimate(problem, settings, seed, start)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    summary, details = posterior.summary, posterior.details
    evidence = ", ".join(f"{method} {value:.2f}" for method, value in details["marginal_likelihoods"].items())
    print(
        f"{label}: {wall:.1f} s ({cpu:.1f} CPU), {details['evaluations']:,} evaluations, "
        f"largest R-hat {summary.rhat.max():.4f}, smallest ESS {summary.ess.min():.0f} "
        f"({summary.ess.min() / wall:.1f} a second; median {summary.ess.median() / wall:.1f}); {evidence}"
        + ("" if posterior.converged else "; NOT converged"),
        flush=True,
    )
    return posterior


def agreement(first, second):
    """Within Monte Carlo error the gaps are standard normal: about 1 typically, and under 3.5 at most."""
    a, b = first.summary, second.summary
    gaps = ((a["mean"] - b["mean"]) / np.hypot(a.nse, b.nse)).abs()
    return f"means differ by {gaps.pow(2).mean() ** 0.5:.2f} standard errors (RMS), at most {gaps.max():.2f}"


def scaling(problem):
    def run(settings):
        began = time.perf_counter()
        posterior = estimate(problem, settings, seed=0)
        return time.perf_counter() - began, posterior.chains

    # Each time is the least of its repeats, as a shared machine only ever adds to it.
    runs = [[run(Sampling(workers=workers)) for workers in (1, 2)] for _ in range(REPEATS)]
    times = np.array([[seconds for seconds, _ in pair] for pair in runs])
    same = all(np.array_equal(chains, runs[0][0][1]) for pair in runs for _, chains in pair)
    print(
        f"two workers: {np.divide(*times.min(axis=0)):.2f} times one; same draws: {same}; "
        f"seconds with one and two: {times.round(1).tolist()}",
        flush=True,
    )
    # This standard cannot be met, so each run takes its whole limit.
    endless, figures = Sampling(draws=800, starts=1, rhat=1 + 1e-12), []
    for limit in (50_000, 500_000):
        seconds = run(replace(endless, limit=limit))[0]
        tracemalloc.start()
        run(replace(endless, limit=limit))
        figures.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    (short, small), (long, large) = figures
    print(f"ten times the steps: {long / short:.1f} times as long; peak {small:.0f} MB, then {large:.0f} MB")


if __name__ == "__main__":
    main()
