import io
import re
import sys

import pytest

from kowhai import terminal
from kowhai.progress import Headway, about
from kowhai.terminal import Display


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def at(monkeypatch):
    """Show a line at a given second."""
    display, clock = Display(), [0.0]
    monkeypatch.setattr(terminal, "monotonic", lambda: clock[0])

    def show(second, line):
        clock[0] = second
        display.show(line)

    yield show
    display.close()


def test_a_log_gets_a_line_of_sampling_every_ten_seconds_with_the_time_left_at_its_pace(at, capsys):
    for second in range(26):
        about("nzsim", lambda line, second=second: at(second, line))(
            Headway(f"{second} steps", second / 25, "sampling")
        )
    assert capsys.readouterr().err.splitlines() == [
        "nzsim: 0 steps",
        "nzsim: 10 steps; about 15 s left",
        "nzsim: 20 steps; about 5 s left",
    ]


def test_a_terminal_has_one_bar_for_the_step_that_will_end_last_and_keeps_other_lines(at, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setenv("TERM", "xterm")
    at(0, Headway("estimate (1 of 2)"))
    at(0, Headway("slow [b]", 0.0, "slow"))
    for share in 0.05, 0.1, 0.15, 0.2, 0.25, 0.1, 0.15:  # the bar does not go back with the estimate
        assert "left" not in screen.getvalue()
        at(60, Headway("slow [b]", share, "slow"))
    at(60, Headway("forecast (2 of 2)", 0.5))
    at(61, "Warning: [red]as typed")
    drawn = re.sub(r"\x1b\[[\d;?]*\w", "", screen.getvalue())
    assert "Warning: [red]as typed\n" in drawn and "forecast" not in drawn
    assert drawn.rstrip().endswith("about 3 min left slow [b]")
    at(62, Headway("done", 1.0))
    assert sys.stderr is screen and "\x1b[?25h" in screen.getvalue()  # the cursor is back


def test_a_terminal_that_cannot_redraw_a_line_gets_the_lines_of_a_log(at, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setenv("TERM", "dumb")
    at(0, Headway("estimate (1 of 2)"))
    assert screen.getvalue() == "estimate (1 of 2)\n"
