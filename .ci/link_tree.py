"""Link the six source folders into build/typing/kowhai, where mypy and import-linter can follow them."""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("flows", "tasks", "validation", "warehouse", "models")

tree = ROOT / "build" / "typing" / "kowhai"
shutil.rmtree(tree, ignore_errors=True)
tree.mkdir(parents=True)
for source in [*(ROOT / "src" / "kowhai").iterdir(), *(ROOT / folder for folder in FOLDERS)]:
    (tree / source.name).symlink_to(source)
