"""The [checks] table of settings.toml sets limits that a forecast must keep to before it is approved."""

from pydantic import PositiveFloat

from kowhai.tasks.config.parsing import TomlTable


class CheckLimits(TomlTable):
    """Each limit is the largest gap that passes its check, in percentage points.

    tasks/templates/settings.toml says what each one measures.
    """

    rate_jump: PositiveFloat = 1.0
    inflation_jump: PositiveFloat = 1.5
    growth_jump: PositiveFloat = 2.5
    end_inflation: PositiveFloat = 1.0
    end_growth: PositiveFloat = 2.5
    output_gap: PositiveFloat = 5.0
    from_market: PositiveFloat = 1.0
    from_last_round: PositiveFloat = 1.5
