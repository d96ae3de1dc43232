import numpy as np
import pandas as pd

from kowhai.tasks.pack.blocks import Chart
from kowhai.tasks.pack.drawing import as_svg, draw
from kowhai.tasks.pack.styles import styles_of


def test_a_chart_owes_nothing_to_those_drawn_before_it():
    large = Chart("", "", bars=pd.DataFrame({"a": np.arange(40) * -50.0}), any_scale=True)
    small = Chart("", "", pd.DataFrame({"a": [0.001, 0.003, 0.002]}), any_scale=True)
    used = {}
    as_svg(large, styles_of([large]), 2, "salt", used)
    assert as_svg(small, styles_of([small]), 2, "salt", used) == as_svg(
        small, styles_of([small]), 2, "salt", {}
    )


def test_a_line_of_any_scale_breaks_at_a_gap_and_marks_a_value_that_stands_alone():
    values = [1.0, 2.0, np.nan, 3.0, np.nan]
    [line] = draw(Chart("", "", pd.DataFrame({"a": values}), any_scale=True)).axes[0].lines
    np.testing.assert_array_equal(line.get_ydata(), values)
    assert line.get_markevery() == [False, False, False, True, False]
