"""Compare Kowhai's first-order responses with Dynare's, for every .mod file under a folder.

    python benchmarks/collection.py FOLDER [--cache DIR] [--seconds 120]

Needs Debian's dynare package. Dynare, unlike Kowhai, runs the MATLAB code in each file, so use this only on
files you trust. Dynare is stopped at the first stoch_simul or estimation and solved there at first order.
"needs MATLAB" is a refusal of a file whose steady state comes from a MATLAB file beside it.
The exit status is 1 if any file gives different numbers or crashes Kowhai.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from kowhai.errors import KowhaiError
from kowhai.models.language.loading import load_model
from kowhai.models.statespace.responses import impulse_responses

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import dynare

PERIODS = 20
TOLERANCE = 1e-6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, help="keep Dynare's results here, and reuse them")
    parser.add_argument("--seconds", type=float, default=120, help="Dynare's time limit for each file")
    arguments = parser.parse_args()
    counts = Counter()
    for path in sorted(arguments.folder.rglob("*.mod")):
        expected = dynare.run_cached(dynare.responses_job(path, PERIODS), arguments.cache, arguments.seconds)
        verdict, detail = compare(path, expected)
        if verdict == "refused" and path.with_name(f"{path.stem}_steadystate.m").exists():
            verdict = "needs MATLAB"
        counts[verdict] += 1
        print(f"{verdict:12} {path.relative_to(arguments.folder)}  {detail[:300]}", flush=True)
    solved = counts.total() - counts["no reference"]
    print(f"\nDynare solves {solved} of {counts.total()} files. Of those:")
    for verdict in ("agree", "needs MATLAB", "refused", "differs", "crashes"):
        print(f"  {verdict:12} {counts[verdict]}")
    return bool(counts["differs"] or counts["crashes"])


def compare(path, expected):
    failed = isinstance(expected, dynare.Failure)
    try:
        model = load_model(path).at("responses")
        responses = impulse_responses(model.solve(), PERIODS)
    except KowhaiError as error:
        return (
            ("no reference", f"Dynare: {expected.message[:100]} Kowhai: {error}")
            if failed
            else ("refused", str(error))
        )
    except Exception as error:  # noqa: BLE001 (a crash is a verdict too)
        return "crashes", repr(error)
    if failed:
        return "no reference", f"Dynare: {expected.message[:200]} Kowhai solves it."
    if (
        list(model.declared) != expected.variables[: len(model.declared)]
        or list(model.shocks) != expected.shocks
    ):
        return "differs", "in the names of its variables or shocks"
    if not (responses.any() or expected.values.any()):
        return "no reference", "No shock has a variance, so there is nothing to compare."
    size = len(model.declared)
    gaps = np.abs(responses[:, :size] - expected.values[:, :size])
    # A variable in large units, such as millions, is compared relative to its largest response.
    scales = np.maximum(np.abs(expected.values[:, :size]).max(axis=2, keepdims=True), 1)
    gap = (gaps / scales).max(initial=0)
    return "agree" if gap <= TOLERANCE else "differs", f"gap {gap:.1e} (absolute {gaps.max(initial=0):.1e})"


if __name__ == "__main__":
    sys.exit(main())
