"""Print the effects of a rate rise, a weak world, oil and the currency, which docs/accuracy.md quotes.

python benchmarks/transmission.py DATA

DATA holds the folders nz, au, world and indicators. Each model is estimated with the default settings.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from accuracy import show

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.ingest import ingest

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.transmission import EXPERIMENTS, MODELS, SHOWN, effects, estimated_model, peaks


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as home:
        workspace = Workspace(Path(home))
        ingest(workspace, [data / folder for folder in ("nz", "au", "world", "indicators")])
        models = {(code, name): estimated_model(workspace, code, name) for code, name in MODELS}
    rows = [
        [experiment, f"`{name}`, {code}", *cells(peaks(effects(model, experiment)))]
        for experiment in EXPERIMENTS
        for (code, name), model in models.items()
    ]
    show(["Change", "Model", *SHOWN], rows)
    for (code, name), model in models.items():
        print(f"\n{name}, {code}\n{model.estimate.summary.round(3).to_string()}")


def cells(peak):
    return [f"{peak[name]:+.2f}" if name in peak else "" for name in SHOWN]


if __name__ == "__main__":
    main()
