"""A paper's estimates as files that `kowhai model` and Dynare both read."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from kowhai.files import WriteError, whole_file
from kowhai.models.estimation.problem import Problem
from kowhai.tasks.replication.estimates import Posed


def paper_files(posed: Posed) -> Iterator[tuple[str, str]]:
    """Yield the name and text of the observables and a model file, for the baseline and for each variant."""
    paper = posed.paper.name
    problems = {paper: posed.baseline} | {f"{paper}_{name}": each for name, each in posed.variants.items()}
    for name, problem in problems.items():
        data = _observables(problem)
        # Dynare needs the data's name to differ from the model's, and under Octave a package to read a CSV.
        yield f"{name}.mod", _model_file(problem, f"{name}_data.m")
        yield f"{name}_data.csv", data.to_csv(lineterminator="\n")
        yield f"{name}_data.m", _script(data)


def write_files(texts: Mapping[str, str], folder: Path) -> list[Path]:
    """Write each text under its name, and return the paths. None may replace a file that differs."""
    contents = {folder / name: text.encode() for name, text in texts.items()}
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise WriteError(f"{path} exists, and differs from the export. Move it, or choose a new folder.")
    for path, content in contents.items():
        with whole_file(path) as draft:
            draft.write_bytes(content)
    return list(contents)


def _observables(problem: Problem) -> pd.DataFrame:
    """A model file cannot be given new means, so the data are moved to its steady state instead."""
    solved, means = problem.model.solve(problem.fixed), problem.treatments.means
    moved = {
        name: problem.data[name] - mean + solved.initial_mean[solved.position(name)]
        for name, mean in means.items()
    }
    return problem.data.assign(**moved).rename_axis("quarter")


def _script(data: pd.DataFrame) -> str:
    columns = (f"{name} = {str(values.tolist()).replace('nan', 'NaN')}';" for name, values in data.items())
    return "\n".join([f"% {data.index[0]} to {data.index[-1]}", *columns, ""])


def _model_file(problem: Problem, data_file: str) -> str:
    """The model with the values that were worked out from the data, and a command that estimates it."""
    model = problem.model
    lines = [re.sub(r"^stoch_simul\b[^;]*;", "", model.text, flags=re.MULTILINE).rstrip(), ""]
    if problem.treatments.means:
        lines += ["// Each series in the data file is moved so that its mean is its steady state."]
    if problem.fixed:
        lines += ["// Worked out from the data before estimation"]
    lines += [f"{key} = {value!r};" for key, value in problem.fixed.items() if key in model.parameters]
    sizes = [f"var {key}; stderr {sd!r};" for key, sd in problem.fixed.items() if key not in model.parameters]
    if sizes:
        lines += ["shocks;", *sizes, "end;"]
    lines += [f"estimation(datafile='{data_file}', presample={problem.presample}, prior_trunc=0);"]
    return "\n".join(lines) + "\n"
