"""Time one log posterior, solution included, beside Dynare on Octave, and show how the time scales.

python benchmarks/likelihood.py [--dsge-mod CLONE] [--releases FOLDER]     the library, and those two cases
python benchmarks/likelihood.py MODEL --data FILE [--presample N]          any model file

Needs Debian's dynare package. CLONE is a clone of JohannesPfeifer/DSGE_mod, for Smets and Wouters (2007) at
its stored mode, with a presample of 4 and a stationary start. --releases adds NZSIM on a real round. There
Dynare has the same missing values and scaled shocks, but not the two random walks, which it cannot start from
a given variance. The library's models run on simulated data. Dynare cannot find a growth path, so it is given
that of qpm, as a steady state and observation_trends.
"""

import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import argparse
import io
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from kowhai.errors import KowhaiError
from kowhai.models.estimation.priors import build_prior
from kowhai.models.estimation.problem import Problem
from kowhai.models.language.loading import parse_model
from kowhai.models.library.catalogue import load_named, model_names
from kowhai.models.statespace.system import scale_table
from kowhai.models.statespace.treatments import Treatments, treat
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.standalone.inputs import open_problem
from kowhai.text import decode
from support.dynare import keep_unit_roots
from support.library import with_growth_stated

# Each time is the least of its repeats, as a shared machine only ever adds to it.
BATCH, REPEATS, QUARTERS = 128, 15, 130
# Dynare is timed as it ships. Its value is then taken without the approximate steady-state gain, and with
# all its unit roots diffuse, unless the data then fail to reveal one.
OCTAVE = """
bounds = prior_bounds(bayestopt_, 0);
theta = zeros(numel(bayestopt_.name), 1);
keys = regexprep(bayestopt_.name, '^corr (\\w+), *(\\w+)$', 'corr($1,$2)');
for i = 1:numel(names), theta(strcmp(keys, names{i})) = point(i); end
margin = merge(options_.diffuse_filter, 1e-6, -1e-6);
if isempty(options_.qz_criterium), options_.qz_criterium = 1 + margin; end
rest = {M_, estim_params_, bayestopt_, bounds, oo_};
posterior = @(options) -dsge_likelihood(theta, dataset_, dataset_info, options, rest{:});
seconds = zeros(1, %d);
for r = 1:numel(seconds)
  start = cputime; for i = 1:6, posterior(options_); end; seconds(r) = (cputime - start) / 6;
end
options_.riccati_tol = 0;
shipped = posterior(options_);
addpath('mended');
mended = posterior(options_);
printf('measured %%.17g %%.17g\\n', min(seconds), merge(isfinite(mended), mended, shipped));
"""


@dataclass(frozen=True)
class Case:
    label: str
    problem: Problem
    point: np.ndarray  # in the order of problem.names

    def posterior(self):
        prior = build_prior(self.problem.model, self.problem.names)
        likelihood = self.problem.likelihood(self.problem.names)
        return lambda theta: prior.log_density(theta) + likelihood(theta)

    def draws(self, count):
        return self.point * (1 - 1e-3 * np.random.default_rng(0).random((count, len(self.point))))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", nargs="?", help="a library name or a .mod file")
    parser.add_argument("--data", type=Path, help="by default, data simulated from the model")
    parser.add_argument("--presample", type=int)
    parser.add_argument(
        "--dsge-mod", type=Path, help="a clone of JohannesPfeifer/DSGE_mod, for Smets-Wouters"
    )
    parser.add_argument(
        "--releases", type=Path, help="New Zealand's release files, for NZSIM on a real round"
    )
    parser.add_argument("--as-of", type=date.fromisoformat, default=date(2025, 11, 26))
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="Dynare's matlab folder")
    options = parser.parse_args()
    if not (shutil.which("octave-cli") and Path(options.dynare).is_dir()):
        parser.error("Octave and Dynare are needed. Install them, or name Dynare's folder with --dynare.")
    try:
        cases = list(chosen(options))
    except KowhaiError as error:
        parser.error(str(error))
    print(f"CPU milliseconds for one log posterior on one core: singly, and in a batch of {BATCH}")
    print(f"{'':32}{'Dynare':>8}{'single':>8}{'batch':>8}{'single':>8}{'batch':>8}{'difference':>12}")
    for case in cases:
        compare(case, options.dynare)
    for case in cases[: max(1, bool(options.dsge_mod) + bool(options.releases))]:
        scaling(case)


def chosen(options):
    if options.dsge_mod:
        yield smets_wouters(options.dsge_mod)
    if options.releases:
        yield real_round(options.releases, options.as_of)
    for name in [options.model] if options.model else model_names():
        model = load_named(name)
        if options.data:
            yield at_file_values(model.name, open_problem(model, options.data, options.presample, print))
        else:
            problem = Problem(model, simulate(model), presample=options.presample or 0)
            yield at_file_values(f"{model.name}, simulated", problem)


def at_file_values(label, problem):
    model = problem.model
    if not (problem.names and model.observed):
        raise KowhaiError(f"{model.name} needs an estimated_params block and varobs.")
    initial = {each.name: each.mean if each.initial is None else each.initial for each in model.estimated}
    point = [model.values[name] if initial[name] is None else initial[name] for name in problem.names]
    return Case(label, problem, np.array(point))


def smets_wouters(clone):
    def read(name):
        command = ["git", "-C", clone, "show", f"HEAD:Smets_Wouters_2007/{name}"]
        return subprocess.run(command, capture_output=True, check=True).stdout

    model = parse_model(decode(read("Smets_Wouters_2007.mod")), "Smets_Wouters_2007")
    model = replace(model.at("estimation"), first_variance=0.0)  # both start from the stationary distribution
    series, mode = (loadmat(io.BytesIO(read(f"usmodel_{name}.mat"))) for name in ("data", "mode"))
    data = pd.DataFrame({name: series[name].ravel() for name in model.observed})
    return Case("Smets-Wouters 2007", Problem(model, data, presample=4), mode["xparam1"].ravel())


def real_round(releases, as_of):
    with tempfile.TemporaryDirectory() as home:
        os.environ.pop("KOWHAI_WAREHOUSE", None)
        workspace = Workspace(Path(home))
        ingest(workspace, [releases])
        economy = build_economy(workspace.country("nz"), Vintage(workspace.warehouse, as_of))
        model = open_model("nzsim", workspace.model_spec("nzsim"))
        problem = replace(model.problem(prepare(economy, model)), presample=0)
    return at_file_values(f"nzsim, round of {as_of}", problem)


def simulate(model):
    system, rng = treat(model.solve(), Treatments()), np.random.default_rng(0)
    states = [system.initial_mean]
    for shock in rng.multivariate_normal(np.zeros(len(system.shocks)), system.covariance, QUARTERS):
        states.append(system.intercept + system.transition @ states[-1] + system.impact @ shock)
    return pd.DataFrame(states[1:], columns=system.variables)[list(model.observed)]


def compare(case, dynare):
    """Dynare cannot start a random walk from a given variance, so its model lacks the walks and means.

    That leaves it less to do than Kowhai, which is timed with them. The difference is without them.
    """
    posterior, draws = case.posterior(), case.draws(BATCH)
    assert np.isfinite(posterior(draws)).all(), f"{case.label} has no posterior near its starting values"
    if reason := case.problem.likelihood(case.problem.names).unsuited:
        print(f"{case.label} takes the plain path, as {reason}.")
    single = seconds(lambda: [posterior(row[None]) for row in draws]) / BATCH
    batch = seconds(lambda: [posterior(draws) for _ in range(4)]) / (4 * BATCH)
    shared = replace(
        case, problem=replace(case.problem, treatments=Treatments(scales=case.problem.treatments.scales))
    )
    theirs, value = in_dynare(shared, dynare)
    print(
        f"{case.label:32}{1e3 * theirs:8.1f}{1e3 * single:8.3f}{1e3 * batch:8.3f}{theirs / single:7.0f}x"
        f"{theirs / batch:7.0f}x{abs(shared.posterior()(case.point[None])[0] - value):12.0e}",
        flush=True,
    )


def ratio(slow, quick):
    """Of elapsed times, taken in turn so that a spell in which the machine is slow tells on both."""
    pairs = [[seconds(work, time.perf_counter, 1) for work in (slow, quick)] for _ in range(2 * REPEATS)]
    return np.divide(*np.min(pairs, axis=0))


def seconds(work, clock=time.process_time, repeats=REPEATS):
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def in_dynare(case, dynare):
    """Seconds for one log posterior, and its value."""
    problem = case.problem
    values = {**problem.fixed, **dict(zip(problem.names, case.point.tolist(), strict=True))}
    script = (
        f"addpath('{dynare}'); dynare timed noclearall nolog nograph nointeractive\n"
        f"names = {{{', '.join(map(repr, values))}}}; point = {list(values.values())};{OCTAVE % REPEATS}"
    )
    with tempfile.TemporaryDirectory() as folder:
        columns = (f"{name} = {column.tolist()}';\n" for name, column in problem.data.items())
        Path(folder, "observed.m").write_text("".join(columns))
        Path(folder, "timed.mod").write_text(model_file(problem, values), encoding="utf-8")
        Path(folder, "measure.m").write_text(script)
        Path(folder, "mended").mkdir()
        keep_unit_roots(Path(folder, "mended"), dynare)
        command = ["octave-cli", "--no-init-file", "--quiet", "measure.m"]
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    found = re.search(r"measured (\S+) (\S+)", decode(done.stdout))
    if not found:
        raise SystemExit(f"Dynare failed on {case.label}:\n{decode(done.stdout + done.stderr)[-1500:]}")
    return float(found[1]), float(found[2])


def model_file(problem, values):
    model = problem.model
    text = with_growth_stated(model, values)
    text = re.sub(r"^\s*(stoch_simul|estimation|shock_decomposition)\b[^;]*;", "", text, flags=re.MULTILINE)
    text += "".join(
        f"\n{name} = {value!r};" for name, value in problem.fixed.items() if name in model.parameters
    )
    options = (
        f"datafile='observed.m', mode_compute=0, plot_priors=0, prior_trunc=0, presample={problem.presample}"
    )
    options += ", diffuse_filter" if model.growth or model.options.get("diffuse_filter") else ""
    options += ", loglinear, logdata" if model.options.get("loglinear") else ""
    if problem.treatments.scales:
        table = scale_table(problem.treatments.scales, model.shocks, problem.data.index)
        text += "\nheteroskedastic_shocks;"
        for shock, column in zip(model.shocks, table.T, strict=True):
            if len(rows := np.flatnonzero(column != 1)):
                periods, scales = (" ".join(map(str, each.tolist())) for each in (rows + 1, column[rows]))
                text += f"\nvar {shock}; periods {periods}; scales {scales};"
        text, options = text + "\nend;", options + ", heteroskedastic_filter"
    return f"{text}\nestimation({options});\n"


def scaling(case):
    posterior, draws, data = case.posterior(), case.draws(BATCH), case.problem.data
    batches = [draws] * 20
    with ThreadPoolExecutor(2) as pool:
        cores = ratio(lambda: list(map(posterior, batches)), lambda: list(pool.map(posterior, batches)))
    long = pd.concat([data] * 10, ignore_index=True)
    if isinstance(data.index, pd.PeriodIndex):
        long.index = pd.period_range(data.index[0], periods=len(long))
    longer, more = replace(case, problem=replace(case.problem, data=long)).posterior(), case.draws(10 * BATCH)
    print(f"\n{case.label}")
    print(f"  two cores: {cores:.2f} times the rate of one")
    for what, work in ("quarters", lambda: longer(draws)), ("draws", lambda: posterior(more)):
        print(f"  ten times the {what}: {ratio(work, lambda: posterior(draws)):.1f} times as long")
    for count in (10, 100):
        tracemalloc.start()
        for _ in range(count):
            posterior(draws)
        allocated, resident = (
            tracemalloc.get_traced_memory()[1],
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        )
        tracemalloc.stop()
        print(f"  {count * BATCH:,} draws: peak {allocated / 1e3:.0f} kB, process {resident // 1024} MB")


if __name__ == "__main__":
    main()
