"""Time of `kowhai tune` on the demo: against another install of Kowhai, and as the judgments grow.

python benchmarks/tune.py [--against PYTHON] [--repeats 5]

PYTHON is the interpreter of an environment that holds another release. Run it on an otherwise idle machine.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import islice, product
from pathlib import Path

from kowhai.tasks.judgment.file import EXAMPLES

DEMO = "demo-2025-11-26"
QUICK = "[sampling]\ndraws = 160\nchains = 8\nstarts = 1\ness = 0\nlimit = 1\n"
QUARTERS = [f"{year}Q{quarter}" for year in (2026, 2027, 2028) for quarter in (1, 2, 3, 4)][:11]
SHOCKS = ["e_c", "e_g", "e_pm", "e_ys", "e_z", "e_q", "e_N", "e_T", "e_X", "e_W"]
SERIES = [
    "cpi_inflation",
    "nontradable_inflation",
    "wage_inflation",
    "gdp_growth",
    "consumption_growth",
    "exports_growth",
    "twi_growth",
    "terms_of_trade_growth",
]
VARIABLES = {f"{name}_{span}": 1 for name in SERIES for span in ("annual", "quarterly")}
VARIABLES |= {"policy_rate": 5, "output_gap": 0, "real_exchange_rate_gap": 0, "neutral_rate": 5}
SHAPES = {
    "shocks in the headline": (11, lambda count: shocks(count, per_scenario=count)),
    "shocks, ten to a scenario": (45, lambda count: shocks(count, per_scenario=10)),
    "shocks and nowcasts in the headline": (28, lambda count: mixed(count)),
    "ranges in the headline": (5, lambda count: ranges(count)),
    "a scenario for each path": (45, lambda count: paths(count)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against")
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    pythons = [sys.executable, *filter(None, [given.against])]
    with tempfile.TemporaryDirectory() as scratch:
        homes = [demo(python, Path(scratch) / str(number)) for number, python in enumerate(pythons)]
        for file in EXAMPLES / "rate-path.toml", EXAMPLES / "risks.toml":
            turns = [
                [tune(*each, file) for each in zip(pythons, homes, strict=True)] for _ in range(given.repeats)
            ]
            ours, *theirs = map(min, zip(*turns, strict=True))
            print(
                f"{file.name}: {ours:.2f} s",
                *(f"against {each:.2f} s, {ours / each:.2f} times" for each in theirs),
            )
        for shape, (count, tables) in SHAPES.items():
            times = []
            for size in count, 10 * count:
                file = Path(scratch) / "many.toml"
                file.write_text('author = "benchmark"\nreason = "Timing."\n' + "".join(tables(size)))
                times.append(tune(sys.executable, homes[0], file))
            few, many = times
            print(
                f"{shape}: {count} in {few:.1f} s, {10 * count} in {many:.1f} s, {many / few:.1f} times",
                flush=True,
            )


def shocks(count, per_scenario):
    places = list(product(SHOCKS, QUARTERS))
    for number in range(count):
        name, quarter = places[number % len(places)]
        scenario = "judgment" if per_scenario == count else f"s{number // per_scenario}"
        yield f'[[shock]]\nscenario = "{scenario}"\nname = "{name}"\nvalues = {{ {quarter} = 0.1 }}\n'


def mixed(count):
    """Every shock in every quarter, and then loose nowcasts."""
    yield from islice(shocks(110, 110), count // 4)
    for quarter, (name, value) in islice(product(QUARTERS, VARIABLES.items()), count - min(110, count // 4)):
        yield f'[[nowcast]]\nvariable = "{name}"\nvalues = {{ {quarter} = {value} }}\nsd = 50\n'


def ranges(count):
    for limit, quarter in islice(product(range(20, 100), QUARTERS), count):
        yield f'[[range]]\nid = "r{limit}-{quarter}"\nvariable = "policy_rate"\n'
        yield f'quarters = "{quarter}"\nbelow = {limit}\n'


def paths(count):
    for number in range(count):
        yield f'[[path]]\nscenario = "s{number}"\nvariable = "policy_rate"\n'
        yield f"values = {{ 2026Q2 = {5 + number / 500} }}\n"


def demo(python, home):
    home.mkdir()
    (home / "settings.toml").write_text(QUICK)
    kowhai(python, home, "run", "--demo")
    return home


def tune(python, home, file):
    """Seconds for the whole command, in a copy of the workspace."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(home, Path(folder) / "home")
        start = time.perf_counter()
        kowhai(python, copy, "tune", DEMO, file)
        return time.perf_counter() - start


def kowhai(python, home, *arguments):
    environment = os.environ | {"KOWHAI_HOME": str(home)}
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    command = [python, "-m", "kowhai", *map(str, arguments)]
    done = subprocess.run(command, env=environment, cwd=home, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)


if __name__ == "__main__":
    main()
