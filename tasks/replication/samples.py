"""Each paper's observables, built as it describes them, on its own sample."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from kowhai.errors import DataError, Remedy
from kowhai.models.statespace.system import NamedValues
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.model_spec import ForeignBlock
from kowhai.tasks.economy.economy import Economy, build_economy
from kowhai.tasks.economy.frequency import quarterly_means
from kowhai.tasks.forecasters.foreign_blocks import estimate_block
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication.paper import Paper

Series: TypeAlias = "pd.Series[float]"

# Shares of Australia's trade with the G7 over 1991-2006, from the GVAR database's trade flows.
G7 = {"JAPAN": 0.37, "USA": 0.31, "EURO": 0.18, "UNITED KINGDOM": 0.11, "CANADA": 0.03}
G3 = dict.fromkeys(("USA", "JAPAN", "EURO"), 1 / 3)
LIU_PARTNERS = {"USA": 0.8, "AUSTRALIA": 0.2}


@dataclass(frozen=True, eq=False)
class Sample:
    """A sample is a paper's observables, and what is worked out from its data before estimation."""

    data: pd.DataFrame
    fixed: NamedValues = field(default_factory=dict)  # taken from the data before estimation
    means: NamedValues = field(default_factory=dict)  # in place of the model's steady state
    unobserved: pd.DataFrame = field(default_factory=pd.DataFrame)  # series that are only for comparison


def build_samples(paper: Paper, country: Country, vintage: Vintage) -> dict[str | None, Sample]:
    """Return the paper's sample under None, and each change to it that a variant names."""
    earlier = country.model_copy(update={"start": paper.sample[0] - 4})
    series = _Data(paper, build_economy(earlier, vintage, stand_ins=False), vintage)
    changes = [variant.data for variant in paper.variants.values() if variant.data]
    return {change: _BUILDERS[change or paper.name](series) for change in [None, *changes]}


@dataclass(frozen=True, eq=False)
class _Data:
    """Series in percent: logs are times 100."""

    paper: Paper
    economy: Economy
    vintage: Vintage

    def level(self, name: str) -> Series:
        return self._present(self.economy.values(name), self.economy.country.series[name].label)

    def log(self, name: str) -> Series:
        return _log(self.level(name))

    def growth(self, name: str) -> Series:
        """Without seasonals and one-offs."""
        return self.log(name).diff() - self.economy.unseen_growth(name)

    def growths(self, **names: str) -> dict[str, Series]:
        """For each observable, the growth of the series named."""
        return {observable: self.growth(name) for observable, name in names.items()}

    def stored(self, series_id: str) -> Series:
        """A series that rounds do not use, from all its releases; the newest leads."""
        joined = pd.Series(np.nan, index=self.economy.quarters)
        for edition in self.vintage.editions(series_id):
            joined = joined.fillna(quarterly_means(edition.data, self.vintage.as_of))
        return self._present(joined, series_id)

    def abroad(self, column: str, weights: NamedValues) -> Series:
        parts = [weight * self.stored(f"gvar.{place}.{column}") for place, weight in weights.items()]
        return 100 * pd.concat(parts, axis=1).sum(axis=1, skipna=False)

    def frame(self, **columns: Series) -> pd.DataFrame:
        return pd.DataFrame(columns).reindex(self.paper.quarters)

    def demeaned(self, series: Series) -> Series:
        return series - series.reindex(self.paper.quarters).mean()

    def detrended(self, series: Series) -> Series:
        known = series.reindex(self.paper.quarters).dropna()
        slope, intercept = np.polyfit(pd.PeriodIndex(known.index).asi8, known.to_numpy(), 1)
        return pd.Series(
            series.to_numpy() - intercept - slope * pd.PeriodIndex(series.index).asi8, series.index
        )

    def _present(self, series: Series, name: str) -> Series:
        if series.reindex(self.paper.quarters).count() < len(self.paper.quarters) / 3:
            first, last = self.paper.sample
            raise DataError(
                f"Replicating {self.paper.name} needs {name} for {first}-{last}.", Remedy.ADD_DATA
            )
        return series


def _nzsim(d: _Data) -> Sample:
    population = d.economy.population_growth
    data = d.frame(
        dy_obs=d.growth("gdp") - population,
        dc_obs=d.growth("consumption") - population,
        dx_obs=d.growth("exports") - population,
        r_obs=d.level("bill_rate"),
        **d.growths(
            piW_obs="wage", pi_obs="cpi", piN_obs="nontradable", ds_obs="twi", dtot_obs="terms_of_trade"
        ),
    )
    mean = data.mean()
    constants = {
        "pi_bar": mean["pi_obs"],
        "piN_bar": mean["piN_obs"],
        "w_bar": mean["piW_obs"] - mean["pi_obs"] - mean["dy_obs"],
        "tot_bar": mean["dtot_obs"],
    }
    fixed = {name: float(value) for name, value in constants.items()}
    return Sample(data, fixed, unobserved=d.frame(survey=d.economy.values("expected_inflation_1y")))


def _liu2006(d: _Data) -> Sample:
    foreign_prices = d.abroad("Dp", LIU_PARTNERS).cumsum()
    currency = 0.8 * _log(d.stored("EXR.DS11.D06")) + 0.2 * _log(d.stored("EXR.DS11.D01"))
    data = d.frame(
        y=d.detrended(d.log("gdp") - d.economy.population_growth.cumsum()),
        r=d.level("bill_rate"),
        pi=d.log("cpi").diff(4),
        piF=_log(d.stored("GDE.Q.EM.NS") / d.stored("GDE.Q.EM.RS")).diff(4),
        q=currency + d.log("cpi") - foreign_prices,
        s=foreign_prices - _log(d.stored("GDE.Q.EY.NS") / d.stored("GDE.Q.EY.RS")),
        ys=d.detrended(d.abroad("y", LIU_PARTNERS)),
        rs=4 * d.abroad("r", LIU_PARTNERS) - foreign_prices.diff(4),
    )
    return Sample(data - data.mean())


def _multisector(d: _Data) -> Sample:
    growing = d.growths(
        o_pi="cpi",
        o_pin="nontradable",
        o_pit="tradable",
        o_dw="wage",
        o_ds="twi",
        o_dy="gdp",
        o_dc="consumption",
        o_dj="investment",
        o_dx="exports",
        o_dh="employment",
        o_dtot="terms_of_trade",
        o_pims="import_price",
    )
    data = d.frame(o_r=d.level("bill_rate"), **growing)
    return Sample(data, means={name: float(data[name].mean()) for name in data.columns})


def _nimark2009(d: _Data, share: Callable[[Series], Series] = lambda ratio: 100 * ratio) -> Sample:
    gdp = d.log("gdp")
    data = d.frame(
        i=d.demeaned(d.level("policy_rate") / 4),
        ds=d.demeaned(-d.growth("twi")),
        pic=d.demeaned(d.growth("trimmed_mean")),
        y_gdp=d.detrended(gdp),
        y_nonfarm=d.detrended(d.log("nonfarm_gdp")),
        y_market=d.detrended(d.log("market_gdp")),
        xshare=d.detrended(share(d.level("exports") / d.level("gdp"))),
        mshare=d.detrended(share(d.level("imports") / d.level("gdp"))),
        tot=d.detrended(d.log("terms_of_trade")),
        a=d.detrended(gdp - d.log("hours")),
        **_g7(d, rate="istar"),
    )
    block = ForeignBlock(lags=1, shocks={"ys": "e_ys", "pis": "e_pis", "istar": "e_istar"})
    return Sample(data, _foreign_values(block, data))


def _jn2011(d: _Data, error_share: float = 0.1) -> Sample:
    growing = d.growths(
        pic_obs="trimmed_mean",
        dc_obs="consumption",
        di_obs="investment",
        dy_obs="nonfarm_gdp",
        dex_obs="exports",
        dim_obs="imports",
        dpcom_obs="commodity_price",
        dcom_obs="commodity_exports",
    )
    data = d.frame(
        **growing,
        dw_obs=d.growth("wage") - d.growth("trimmed_mean"),
        x=d.demeaned(-d.log("real_twi")),
        R_obs=d.level("policy_rate") / 4,
        N=d.detrended(d.log("employment")),
        dys_obs=d.abroad("y", G7).diff(),
        pis_obs=d.abroad("Dp", G7),
        Rs_obs=d.abroad("r", G3),
    )
    block = ForeignBlock(lags=4, shocks={"ys": "e_ys", "pis": "e_pis", "Rs": "e_Rs"})
    errors = {name: float(np.sqrt(error_share) * data[name].std()) for name in data.columns}
    return Sample(data, {**errors, **_foreign_values(block, d.frame(**_g7(d, rate="Rs")))})


def _co_trended(d: _Data) -> Sample:
    """Every real series grows on average as non-farm GDP does."""
    sample = _jn2011(d)
    real = sample.data[["dw_obs", "dc_obs", "di_obs", "dex_obs", "dim_obs", "dys_obs", "dcom_obs"]]
    shifted = real - real.mean() + sample.data["dy_obs"].mean()
    return Sample(shifted.combine_first(sample.data), sample.fixed)


def _g7(d: _Data, rate: str) -> dict[str, Series]:
    return {
        "ys": d.detrended(d.abroad("y", G7)),
        "pis": d.demeaned(d.abroad("Dp", G7)),
        rate: d.demeaned(d.abroad("r", G3)),
    }


def _foreign_values(block: ForeignBlock, data: pd.DataFrame) -> NamedValues:
    estimated = estimate_block("foreign", block, data)
    for variable, reason in estimated.calibrated.items():
        raise DataError(f"The foreign VAR cannot be estimated ({variable}: {reason}). Check the GVAR file.")
    return estimated.values


def _log(series: Series) -> Series:
    return 100 * series.apply(np.log)


_BUILDERS: Mapping[str, Callable[[_Data], Sample]] = {
    "nzsim": _nzsim,
    "liu2006": _liu2006,
    "multisector": _multisector,
    "nimark2009": _nimark2009,
    "trade_in_logs": partial(_nimark2009, share=_log),
    "jn2011": _jn2011,
    "co_trended": _co_trended,
    "small_errors": partial(_jn2011, error_share=0.001),
}
