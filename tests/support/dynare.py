"""Dynare itself, run under Octave, as the reference for responses, likelihoods and anticipated shocks.

Octave takes seconds to start, so make jobs and hand them to `run` together:

    irfs, fit = run([responses_job(path), likelihood_job(path, data)], tmp_path)
"""

import hashlib
import json
import pickle
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.text import decode
from support.needs import need, program

SCRIPTS = Path(__file__).with_name("octave")
DYNARE = Path("/usr/lib/dynare/matlab")


@dataclass(frozen=True)
class Job:
    """A model, as a path or as text, and what to find when it reaches stoch_simul, estimation or its end."""

    source: Path | str
    request: dict
    defines: dict | None = None
    data: pd.DataFrame | None = None
    keeps_unit_roots: bool = False  # see keep_unit_roots


@dataclass(frozen=True)
class Failure:
    message: str


@dataclass(frozen=True)
class Responses:
    variables: list[str]
    shocks: list[str]
    values: np.ndarray  # (shocks, variables, periods), as impulse_responses gives them
    steady_state: np.ndarray


def responses_job(source, periods=20, defines=None):
    """Gives Responses, at first order, at the file's first stoch_simul or estimation."""
    return Job(source, {"task": "responses", "periods": periods}, defines)


def likelihood_job(source, data, rows=({},), options="", defines=None):
    """Gives a table of log_likelihood and log_prior. Each row overrides some of the file's calibration.

    Names are as in Model.values. `options` go to the estimation command, as in "presample=4". The data's
    columns become the varobs of a file that has none.
    """
    text = _without_commands(source)
    if not re.search(r"^\s*varobs\b", text, re.MULTILINE):
        text += f"varobs {' '.join(data.columns)};\n"
    if not re.search(r"^\s*estimated_params\s*;", text, re.MULTILINE):
        text += "parameters unused_; unused_=0.5;\nestimated_params; unused_, uniform_pdf, , , 0, 1; end;\n"
    text += f"estimation(datafile='observed.m', mode_compute=0, plot_priors=0{options and ', '}{options});\n"
    settings = [{"names": list(row), "values": list(map(float, row.values()))} for row in rows]
    return Job(text, {"task": "likelihood", "rows": settings}, defines, data)


def posterior_job(source):
    """Gives a table of the estimated parameters, log_likelihood and log_prior, from the file's own data.

    The file runs as it stands up to its first estimation. The rows are where that starts, and a point nearby.
    """
    return Job(source, {"task": "posterior"})


def foresight_job(source, shocks, periods=200, defines=None):
    """Gives levels from the first quarter on, when {shock: [value in each quarter]} is foreseen."""
    paths = "".join(
        f"var {name}; periods {' '.join(str(t + 1) for t in range(len(path)))}; "
        f"values {' '.join(f'({float(value)!r})' for value in path)};\n"
        for name, path in shocks.items()
    )
    text = _without_commands(source) + (
        f"steady;\nshocks;\n{paths}end;\nperfect_foresight_setup(periods={periods});\n"
        "perfect_foresight_solver(tolf=1e-11, tolx=1e-11);\n"
    )
    return Job(text, {"task": "foresight"}, defines)


def run(jobs, folder, strict=True, seconds=None):
    """Each job's result, from one Octave process. Unless `strict`, a job that fails gives a Failure."""
    octave = program("octave-cli", "octave")
    need(DYNARE.is_dir(), "Debian's dynare package")
    folders = [_prepare(job, Path(folder).resolve() / f"dynare{number}") for number, job in enumerate(jobs)]
    script = f"addpath('{DYNARE}', '{SCRIPTS}'); " + " ".join(f"run_job('{place}');" for place in folders)
    try:
        command = [octave, "--no-init-file", "--quiet", "--eval", script]
        output = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds, check=False
        )
        reason = f"Octave stopped: {decode(output.stderr)[-500:]}"
    except subprocess.TimeoutExpired:
        reason = f"no result within {seconds} seconds"
    results = [_result(place, reason) for place in folders]
    for result, place in zip(results, folders, strict=True):
        assert not (strict and isinstance(result, Failure)), f"Dynare failed in {place}: {result.message}"
    return results


def keep_unit_roots(folder, dynare=DYNARE):
    """Have Dynare start every unit root diffuse when it runs in this folder.

    It means to leave out those that no observable reveals. But it looks at one Schur vector in one quarter,
    so it also leaves out some that the data do reveal, such as two of the ten in qpm.
    """
    name, dropping = "compute_Pinf_Pstar.m", "Pinf(k+np0,k+np0) = 0;"
    shipped = decode((Path(dynare) / name).read_bytes())
    (Path(folder) / name).write_text(shipped.replace(dropping, ""), encoding="utf-8")


def run_cached(job, cache, seconds):
    """The result or Failure of a job on a file. It is kept in the folder `cache`, if there is one."""
    inputs = repr((str(job.source.resolve()), job.source.read_bytes(), job.request))
    key = hashlib.sha256(inputs.encode()).hexdigest()
    if cache and (cache / key).exists():
        return pickle.loads((cache / key).read_bytes())
    with tempfile.TemporaryDirectory() as scratch:
        [result] = run([job], scratch, strict=False, seconds=seconds)
    if cache:
        cache.mkdir(parents=True, exist_ok=True)
        (cache / key).write_bytes(pickle.dumps(result))
    return result


def _without_commands(source):
    text = decode(source.read_bytes()) if isinstance(source, Path) else source
    return re.sub(r"^\s*(stoch_simul|estimation)\b[^;]*;", "", text, flags=re.MULTILINE) + "\n"


def _prepare(job, folder):
    if isinstance(job.source, Path):
        # Its neighbours may hold included files, MATLAB functions and data.
        shutil.copytree(job.source.parent, folder, copy_function=shutil.copyfile, ignore=_own_output(folder))
        folder.chmod(0o755)
        name = job.source.name
        # An older Dynare left a script of this name, which would hide the new package.
        (folder / name).with_suffix(".m").unlink(missing_ok=True)
        if not job.source.stem.isidentifier():
            name = shutil.copyfile(job.source, folder / "renamed.mod").name
    else:
        folder.mkdir(parents=True)
        name = "given.mod"
        (folder / name).write_text(job.source + "\n", encoding="utf-8")
    if job.data is not None:
        columns = (f"{column} = {values.tolist()}';\n" for column, values in job.data.astype(float).items())
        (folder / "observed.m").write_text("".join(columns))
    if job.keeps_unit_roots:
        keep_unit_roots(folder)
    defines = [f"-D{key}={json.dumps(value)}" for key, value in (job.defines or {}).items()]
    (folder / "request.json").write_text(json.dumps({**job.request, "arguments": [name, *defines]}))
    return folder


def _own_output(folder):
    return lambda parent, names: [
        n for n in names if n.startswith("dynare") or folder.is_relative_to(Path(parent, n))
    ]


def _result(folder, reason):
    if not (folder / "result.txt").exists():
        return Failure(reason)
    task, first, second, *rows = decode((folder / "result.txt").read_bytes()).split("\n")
    if task == "failure":
        return Failure(" ".join([first, second, *rows]).strip())
    table = np.array([row.split() for row in rows if row], dtype=float)
    if task != "responses":
        return pd.DataFrame(table, columns=first.split())
    variables, shocks = first.split(), second.split()
    periods = json.loads((folder / "request.json").read_text())["periods"]
    values = table[1:].reshape(len(shocks), periods, len(variables)).transpose(0, 2, 1)
    return Responses(variables, shocks, values, table[0])
