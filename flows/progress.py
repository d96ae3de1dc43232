"""Progress of a flow, shown on standard error and kept in Prefect's log of the run."""

import sys

from prefect.exceptions import MissingContextError
from prefect.logging import get_run_logger


def report(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
    try:
        get_run_logger().info("%s", line)
    except MissingContextError:  # a sampler's own thread
        return
