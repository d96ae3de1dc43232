"""The [tracks] table of a country file says which series give tracks.

A track is a path for the policy rate from outside the models: the market's, or the central bank's own.
"""

from typing import Annotated, Any, TypeAlias

from pydantic import Field, NonNegativeFloat, model_validator

from kowhai.models.statespace.system import Names
from kowhai.tasks.config.parsing import TomlTable

Bills: TypeAlias = dict[str, Annotated[float, Field(gt=0, le=366)]]  # series ID: days to maturity
ParRates: TypeAlias = dict[str, Annotated[float, Field(gt=0, le=50)]]  # series ID: years to maturity


class CurveSettings(TomlTable):
    """These are the bill and swap rates through which a yield curve is fitted."""

    bills: Bills = {}
    swaps: ParRates = {}
    payments: int = Field(default=2, ge=1, le=12)  # a swap's fixed payments a year
    fixings: Names = ()  # the daily 90-day rate, best source first
    bills_lead: bool = False  # a bill prices the policy rate over its whole term

    @model_validator(mode="before")
    @classmethod
    def _lead_in_a_file(cls, given: Any) -> Any:
        """The field's own default is for versions that were stored without it, which allowed for no lead."""
        return {"bills_lead": True, **given} if isinstance(given, dict) else given


class BondCurveSettings(TomlTable):
    """These are bill and government bond yields, all daily or all monthly means, that give a yield curve."""

    bills: Bills = {}
    bonds: ParRates = Field(min_length=1)
    payments: int = Field(default=2, ge=1, le=12)  # a bond's coupons a year


class TrackSettings(TomlTable):
    """These are the series IDs from which tracks are built, and the ages at which they are stale."""

    policy_rate: Names = ()  # the daily policy rate, best source first
    published: Names = ()  # projections of the policy rate; the newest is used
    # The IDs of other published projections, by the variable they forecast. Backtests score them.
    projections: dict[str, str] = {}
    curve: CurveSettings | None = None
    futures: str | None = None  # what precedes YYYY-MM in the IDs of monthly cash rate contracts
    forwards: dict[str, NonNegativeFloat] = {}  # series ID: years ahead
    zeros: dict[str, NonNegativeFloat] = {}  # series ID: years to maturity of a zero-coupon yield
    bond_curves: tuple[BondCurveSettings, ...] = ()  # for when none of those has a price, best first
    term_premium: float = 0.0  # percentage points taken off market forwards for each year ahead
    market_stale_days: int = Field(default=21, ge=1)
    forwards_stale_days: int | None = Field(default=None, ge=1)  # by default that of other prices
    published_stale_days: int = Field(default=120, ge=1)
