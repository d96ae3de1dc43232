"""How quickly the desk answers a what-if and its bands, for one person and for five at once.

python benchmarks/desk.py [ROUND]

It serves the current workspace, and saves nothing. With no ROUND it takes the latest. Run it on an otherwise
idle machine.
"""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np

PEOPLE, DRAGS, MOVES = 5, 10, 10
PAUSE = 0.1  # seconds between the moves of one of five people


def main():
    command = [sys.executable, "-m", "kowhai", "desk", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as desk:
        try:
            link = httpx.URL(desk.stdout.readline().strip())
            with person(link) as client:
                round = sys.argv[1] if sys.argv[1:] else client.get("/api/rounds").json()[-1]["round"]
                print(f"{round}: the first what-if takes {timed(client, round, {})[0]:.1f} s")
            show("One person", [drags(link, round, 0, 0)])
            with ThreadPoolExecutor(PEOPLE) as people:
                show(
                    f"{PEOPLE} people",
                    list(people.map(lambda seed: drags(link, round, seed, PAUSE), range(PEOPLE))),
                )
        finally:
            desk.terminate()


def person(link):
    return httpx.Client(base_url=link.copy_with(query=None), params=link.params, timeout=60, trust_env=False)


def drags(link, round, seed, pause):
    """The times of what-ifs as each point moves, and of the bands when it is let go."""
    rng, what_ifs, bands = np.random.default_rng(seed), [], []
    with person(link) as client:
        saved = timed(client, round, {})[1]
        typed = {"variable": "policy_rate", "scenario": "benchmark"}
        work = {"cards": [{"kind": "path", "typed": typed}], "scenario": "benchmark"}
        work["variables"] = ["policy_rate", "cpi_inflation_annual", "gdp_growth_annual", "output_gap"]
        for step in rng.integers(1, 9, DRAGS):
            for move in np.linspace(0, rng.uniform(-0.5, 1), MOVES):
                typed[f"values.{saved['periods'][step]}"] = (
                    f"{saved['central']['policy_rate'][step] + move:.2f}"
                )
                what_ifs.append(timed(client, round, work)[0])
                time.sleep(pause)
            bands.append(timed(client, round, work, bands=True)[0])
    return what_ifs, bands


def timed(client, round, work, bands=False):
    start = time.perf_counter()
    answer = (
        client.post(f"/api/rounds/{round}/what-if", params={"bands": bands}, json=work)
        .raise_for_status()
        .json()
    )
    if not answer["followed"]:
        sys.exit(f"A what-if was refused: {answer['cards']} {answer['refusal']}")
    return time.perf_counter() - start, answer


def show(who, times):
    what_ifs, bands = (np.concatenate(each) for each in zip(*times, strict=True))
    median, high = 1000 * np.quantile(what_ifs, [0.5, 0.95])
    print(
        f"{who}: {len(what_ifs)} what-ifs, median {median:.0f} ms and 95th percentile {high:.0f} ms; "
        f"{len(bands)} bands, the slowest in {bands.max():.2f} s; no error"
    )


if __name__ == "__main__":
    main()
