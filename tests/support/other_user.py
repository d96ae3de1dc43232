"""Acting as a second user of this machine, which only root can arrange."""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from support.needs import need

NOBODY = 65534  # the number of a user and of a group
TEAM = 65533  # a group that needs no name
# Python and Kowhai may be installed where that user cannot read, so they are loaded first.
_SCRIPT = """
import encodings.utf_8_sig, os, sys
import kowhai.tasks.config.workspace, kowhai.tasks.versions.notices, kowhai.warehouse.backup
import kowhai.tasks.releases.withdrawal, kowhai.warehouse.export, kowhai.tasks.pack.signing
import kowhai.warehouse.views, pandas.io.formats.csvs, sqlalchemy.dialects.sqlite, tabulate
from kowhai.cli.main import main
os.setgroups({groups}), os.setgid({user}), os.setuid({user})
for sys.argv[1:] in {commands!r}:
    try:
        main()
    except SystemExit as ended:
        print("exit", ended.code, flush=True)
"""


@contextmanager
def open_folder():
    """A temporary folder that every user can look into, as pytest's own are not."""
    need(hasattr(os, "geteuid") and os.geteuid() == 0, "root, to act as a second user")
    with tempfile.TemporaryDirectory(prefix="kowhai-users-") as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def kowhai_as_nobody(*commands, home, groups=()):
    """Run the commands in turn. Returns what they print, each ending in a line such as 'exit 0'."""
    script = _SCRIPT.format(user=NOBODY, groups=list(groups), commands=[list(map(str, c)) for c in commands])
    environment = {**os.environ, "KOWHAI_HOME": str(home)}
    merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    printed = subprocess.run([sys.executable, "-c", script], env=environment, check=False, **merged).stdout
    assert "Traceback" not in printed, printed
    return printed


def as_nobody(*command):
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": [], "env": {"PATH": os.defpath}, "cwd": "/"}
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **user)
