import pytest

from kowhai.errors import ModelError
from kowhai.models.language.loading import parse_model
from support.large_models import OVERSIZED, ring_of_economies


@pytest.mark.parametrize("case", OVERSIZED)
def test_a_file_past_a_limit_is_refused_with_its_line(case):
    text, message = OVERSIZED[case]
    with pytest.raises(ModelError, match=f"^m.mod, line [0-9]+: .*{message}"):
        parse_model(text, "m.mod")


def test_in_a_ring_of_250_variables_a_common_shock_moves_each_economy_as_if_alone():
    ring, alone = (parse_model(ring_of_economies(count), "ring").solve() for count in (50, 1))
    assert len(ring.variables) == 250
    assert ring.impact.sum(axis=1) == pytest.approx([*alone.impact[:, 0]] * 50, rel=1e-8)


def test_local_variables_that_double_at_each_level_stay_cheap():
    levels = "".join(f"#a{k + 1} = (a{k}*a{k} + a{k})/2;" for k in range(60))
    text = f"var x y; varexo e; model; #a0 = x; {levels} x = 1 + e; y = a60; end; initval; x = 1; y = 1; end;"
    assert parse_model(text, "m").solve().impact[1, 0] == pytest.approx(1.5**60)


def test_a_sum_of_thousands_of_terms_is_not_nesting():
    text = f"var x y; varexo e; model; x = e; y = {'+'.join(f'{k}*x' for k in range(3000))}; end;"
    assert parse_model(text, "m").solve().impact[1, 0] == pytest.approx(2999 * 3000 / 2)
