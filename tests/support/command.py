"""Running the `kowhai` command as a user would."""

import io
import os
import subprocess
import sys
from contextlib import chdir
from threading import current_thread, main_thread
from unittest.mock import patch

import pandas as pd
import pytest
from typer.testing import CliRunner

from kowhai.cli.main import app, main

# Importing Kowhai takes seconds, so only the commands that start Prefect get a process of their own.
OWN_PROCESS = ("run", "backtest", "serve")


def in_new_process(arguments, environment, folder):
    command = [sys.executable, "-m", "kowhai", *arguments]
    return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True, check=False)


def in_this_process(arguments, environment, folder):
    with (
        patch.dict(os.environ, environment),
        patch.object(sys, "argv", ["kowhai", *arguments]),
        chdir(folder),
        CliRunner().isolation() as (stdout, stderr, *_),
    ):
        with pytest.raises(SystemExit) as ended:
            main()
        sys.stdout.flush()
        sys.stderr.flush()
        printed = stdout.getvalue().decode(), stderr.getvalue().decode()
    return subprocess.CompletedProcess(arguments, ended.value.code, *printed)


def kowhai(*arguments, home, check=True, env=None):
    """Run the command. A failure must be free of tracebacks, and so must a success."""
    apart = arguments[0] in OWN_PROCESS or env or current_thread() is not main_thread()
    run = in_new_process if apart else in_this_process
    done = run(
        list(map(str, arguments)), {**os.environ, "KOWHAI_HOME": str(home), **(env or {})}, home.parent
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done


def table(*arguments, home, env=None):
    return pd.read_csv(io.StringIO(kowhai(*arguments, "--format", "csv", home=home, env=env).stdout))


def model_table(command):
    """The table of `kowhai model COMMAND`, with its notices in `attrs`. A refusal is raised, not printed."""
    done = CliRunner().invoke(app, ["model", *command.split(), "--format", "csv"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    found = pd.read_csv(io.StringIO(done.stdout))
    found.attrs["notices"] = done.stderr
    return found
