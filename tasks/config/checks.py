"""The [checks] table of settings.toml sets limits that a forecast must keep to before it is approved."""

from pydantic import Field

from kowhai.tasks.config.parsing import TomlTable


class CheckLimits(TomlTable):
    """Each limit is the largest gap that passes its check, in percentage points."""

    rate_jump: float = Field(default=1.0, gt=0)  # from the last release to the next quarter
    inflation_jump: float = Field(default=1.5, gt=0)
    growth_jump: float = Field(default=2.5, gt=0)
    end_inflation: float = Field(default=1.0, gt=0)  # from the target, in the last quarter
    end_growth: float = Field(default=2.5, gt=0)  # from the mean of the last twenty years
    output_gap: float = Field(default=5.0, gt=0)
    from_market: float = Field(default=1.0, gt=0)  # the policy rate, over the first year
    from_last_round: float = Field(default=1.5, gt=0)  # the three headline variables, over the first year
