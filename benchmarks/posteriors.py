"""Compare Kowhai's log posterior with Dynare's, for model files that estimate on data files of their own.

    python benchmarks/posteriors.py FILE.mod... [--cache DIR] [--seconds 300]

Needs Debian's dynare package, and octave-io for workbooks. Dynare, unlike Kowhai, runs the MATLAB code in
each file, so use this only on files you trust. It is stopped at the first estimation. Both programs then give
the log posterior where that estimation starts, and at a point nearby.
The exit status is 1 if any file gives different numbers or crashes Kowhai.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from kowhai.errors import KowhaiError
from kowhai.progress import silent
from kowhai.tasks.standalone.inputs import open_model, open_problem
from kowhai.tasks.standalone.likelihood import evaluate

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import dynare

TOLERANCE = 1e-6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--cache", type=Path, help="keep Dynare's results here, and reuse them")
    parser.add_argument("--seconds", type=float, default=300, help="Dynare's time limit for each file")
    arguments = parser.parse_args()
    counts = Counter()
    for path in arguments.files:
        expected = dynare.run_cached(dynare.posterior_job(path), arguments.cache, arguments.seconds)
        verdict, detail = compare(path, expected)
        counts[verdict] += 1
        print(f"{verdict:12} {path.name}  {detail[:400]}", flush=True)
    print(
        f"\nDynare evaluates {counts.total() - counts['no reference']} of {counts.total()} files. Of those:"
    )
    for verdict in ("agree", "refused", "differs", "crashes"):
        print(f"  {verdict:12} {counts[verdict]}")
    return bool(counts["differs"] or counts["crashes"])


def compare(path, expected):
    if isinstance(expected, dynare.Failure):
        return "no reference", f"Dynare: {expected.message}"
    totals = (expected["log_likelihood"] + expected["log_prior"]).to_numpy()
    if not np.isfinite(totals).any():
        return "no reference", "Dynare's log posterior is not finite."
    try:
        found = log_posterior(path, expected.iloc[np.isfinite(totals), :-2])
    except KowhaiError as error:
        return "refused", str(error)
    except Exception as error:  # noqa: BLE001 (a crash is a verdict too)
        return "crashes", repr(error)
    totals = totals[np.isfinite(totals)]
    gap = np.abs(found - totals).max()
    return "agree" if gap <= TOLERANCE else "differs", f"{totals[0]:.6f}, gap {gap:.1e}"


def log_posterior(path, points):
    model = open_model(str(path), [], silent, "estimation")

    def own_name(name):
        return name if name in model.values else re.sub(r"\((\w+),(\w+)\)", r"(\2,\1)", name)

    problem = open_problem(model, None, None, silent)
    return evaluate(problem, points.rename(columns=own_name), silent).sum(axis=1).to_numpy()


if __name__ == "__main__":
    sys.exit(main())
