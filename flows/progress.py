"""Progress of a flow, shown on standard error and kept in Prefect's log of the run."""

from prefect.exceptions import MissingContextError
from prefect.logging import get_run_logger

from kowhai.terminal import DISPLAY


def report(line: str) -> None:
    DISPLAY.show(line)
    try:
        get_run_logger().info("%s", line)
    except MissingContextError:  # a sampler's own thread
        return
