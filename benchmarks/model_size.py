"""Time the first load and solution of a 250-variable model, and the refusal of files past each limit."""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.large_models import OVERSIZED, ring_of_economies


def main():
    started = clocks()
    # Imported here because a first load includes the imports.
    from kowhai.errors import ModelError
    from kowhai.models.language.loading import parse_model

    system = parse_model(ring_of_economies(50), "ring").solve()
    report(f"load and solve {len(system.variables)} variables", started)
    for case, (text, _) in OVERSIZED.items():
        started = clocks()
        try:
            parse_model(text, case)
        except ModelError:
            report(f"refuse: {case}", started)
        else:
            sys.exit(f"{case} was not refused")


def clocks():
    return time.perf_counter(), time.process_time()


def report(what, started):
    wall, cpu = (now - then for now, then in zip(clocks(), started, strict=True))
    print(f"{what:36} {wall:6.2f} s  ({cpu:.2f} s of CPU)", flush=True)


if __name__ == "__main__":
    main()
