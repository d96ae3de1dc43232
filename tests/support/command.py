"""Running the `kowhai` command as a user would."""

import io
import os
import subprocess
import sys

import pandas as pd


def kowhai(*arguments, home, check=True, env=None):
    """Run it in a new process. A failure must be free of tracebacks, and so must a success."""
    done = subprocess.run(
        [sys.executable, "-m", "kowhai", *map(str, arguments)],
        env={**os.environ, "KOWHAI_HOME": str(home), **(env or {})},
        cwd=home.parent,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done


def table(*arguments, home, env=None):
    return pd.read_csv(io.StringIO(kowhai(*arguments, "--format", "csv", home=home, env=env).stdout))
