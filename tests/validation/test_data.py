import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kowhai.validation.data import validate_data
from kowhai.validation.series import (
    Figures,
    Freshness,
    Limits,
    OtherSource,
    PriceCheck,
    ProjectionCheck,
    SeriesCheck,
    Shortfall,
    ValueSource,
)

QUARTERS = pd.period_range("2005Q1", "2025Q2", freq="Q")
DAYS = pd.bdate_range("2022-01-03", "2025-06-30").to_period("D")
LONGER = pd.bdate_range("2020-01-01", "2025-06-30").to_period("D")
NOISE = np.random.default_rng(1).normal(size=len(DAYS))
NEW, OLD = ValueSource("hm5.xlsx", "GDP06", "new", "$m"), ValueSource("old.xlsx", "GDP06", "old", "$m")


def changed(values, first, last, factor):
    values = values.copy()
    values[first:last] *= factor
    return values


def figures(values, source=NEW):
    return Figures(values, pd.Series(source, values.dropna().index, dtype=object))


LEVELS = pd.Series(50_000 * np.exp(np.cumsum(0.006 + 0.006 * NOISE[: len(QUARTERS)])), QUARTERS)
LEVELS = changed(LEVELS, "2020Q2", "2020Q2", 0.88)
RATES = pd.Series(2.5 + 0.1 * NOISE[: len(QUARTERS)], QUARTERS)
PRICES = pd.Series(2.5 + 0.02 * NOISE, DAYS)
TRACK = pd.Series([2.4, 2.3, 2.3, 2.5, 2.8], pd.period_range("2025Q3", periods=5, freq="Q"))
LEVEL = Limits(largest_jump=5, turbulent=frozenset(pd.period_range("2020Q1", "2022Q3", freq="Q")))
RATE = replace(LEVEL, level=False, lowest=-2, highest=20, largest_jump=3.5)


def series(values=LEVELS, *earlier, limits=LEVEL, other=None, **rest):
    """`earlier` are its earlier releases, oldest first."""
    vintages = (*(figures(each, OLD) for each in earlier), figures(values))
    others = () if other is None else (OtherSource(figures(other, OLD)),)
    given = {"expected_last": QUARTERS[-1], "vintages": (vintages,), "others": others} | rest
    return SeriesCheck("", figures(values), limits, **given)


def rate(values=RATES, *earlier, **rest):
    return series(values, *earlier, limits=RATE, interest_rate=True, **rest)


def prices(values=PRICES, *earlier, limits=RATE, **rest):
    return PriceCheck("", (*(figures(each, OLD) for each in earlier), figures(values)), limits, **rest)


def track(values):
    return ProjectionCheck("", figures(values), RATES, RATE)


def freshness(age, **rest):
    return Freshness("", NEW, pd.Timestamp("2025-03-14"), age, 21, QUARTERS[-1], guessed=True, **rest)


REVISED_TOO_FAR = changed(LEVELS, "2024Q3", None, 1.022)
SOUND = {
    "pandemic": series(LEVELS, LEVELS[:-1] * (1 + 0.001 * NOISE[:81]), other=LEVELS / 7, timely=True),
    "rate": rate(RATES, RATES, other=RATES + 0.2),
    "a policy rate whose files end on different days of this quarter": rate(
        RATES + 0.09 * (QUARTERS == "2025Q2"), other=RATES, decided=True, expected_last=QUARTERS[-2]
    ),
    "rate near zero": series(changed(RATES / 25, "2025Q2", "2025Q2", 8), limits=RATE),
    "fault before the sample": series(
        changed(LEVELS, "2006Q1", "2006Q1", 0), limits=replace(LEVEL, start=QUARTERS[12])
    ),
    "rounded and unchanged": series(LEVELS.round(-2).mask(QUARTERS > "2025Q1").ffill()),
    "absent but optional": series(LEVELS[:0], required=False),
    "a declared one-off": series(
        changed(LEVELS, "2025Q2", None, 1.04), one_offs=pd.Series(3.9, QUARTERS[-1:])
    ),
    "a slip mended": series(LEVELS, changed(LEVELS, "2025Q2", None, 10)),
    "a unit mended": series(LEVELS, LEVELS, LEVELS * 1000, LEVELS),
    "prices": prices(changed(PRICES, "2025-05-28", None, 0.7), PRICES[:-40], policy_rate=2.25),
    "prices mended": prices(PRICES, changed(PRICES, "2025-02-03", "2025-02-14", 10)),
    "track": track(TRACK),
    "fresh": freshness(21),
}
CRITICAL = {
    "thousandfold": (series(LEVELS * 1000, LEVELS), "unit", "2025Q2"),
    "annualised": (series(LEVELS * 4, LEVELS), "unit", "2025Q2"),
    "a wrong unit sent twice": (series(LEVELS * 1000, LEVELS, LEVELS * 1000), "unit", "2025Q2"),
    "rebased into a formula": (series(LEVELS * 1.09, LEVELS, fixed_base=True), "unit", "2025Q2"),
    "thousandfold rate": (rate(changed(RATES, "2025Q1", None, 1000)), "too high", "2025Q1"),
    "fraction after percent": (rate(RATES / 100, RATES), "unit", "2025Q2"),
    "fraction beside percent": (rate(RATES / 100, other=RATES), "unit", "2025Q2"),
    "fraction alone": (rate(RATES / 100), "fraction", "2005Q1"),
    "rebased in part": (series(changed(LEVELS, "2017Q2", None, 0.82)), "jump", "2017Q2"),
    "rebased a little": (series(changed(LEVELS, "2017Q2", None, 1.013), LEVELS), "break", "2017Q2"),
    "digits transposed": (series(changed(LEVELS, "2025Q2", None, 1.04)), "unusual", "2025Q2"),
    "copied down": (series(LEVELS.mask(QUARTERS > "2024Q3").ffill()), "repeat", "2024Q4"),
    "rounded and copied down": (
        series(LEVELS.round(-2).mask(QUARTERS > "2024Q2").ffill()),
        "repeat",
        "2025Q1",
    ),
    "slip in 2020": (series(changed(LEVELS, "2020Q3", "2020Q3", 10)), "jump", "2020Q3"),
    "slip in a rate": (rate(changed(RATES, "2021Q1", "2021Q1", 0.1)), "decimal slip", "2021Q1"),
    "slip in the newest rate": (rate(changed(RATES, "2025Q2", None, 0.08)), "decimal slip", "2025Q2"),
    "revised too far": (series(REVISED_TOO_FAR, LEVELS), "revision", "2024Q3"),
    "revised too far twice": (series(REVISED_TOO_FAR, LEVELS, REVISED_TOO_FAR), "revision", "2024Q3"),
    "unlike another source": (series(REVISED_TOO_FAR, other=LEVELS), "sources", "2024Q3"),
    "a missed cut": (
        rate(RATES + 0.09 * (QUARTERS == "2025Q2"), other=RATES, decided=True),
        "sources",
        "2025Q2",
    ),
    "gap": (series(LEVELS.drop(pd.Period("2012Q3"))), "gap", "2012Q3"),
    "zero": (series(changed(LEVELS, "2012Q3", "2012Q3", 0)), "too low", "2012Q3"),
    "infinite": (series(changed(LEVELS, "2012Q3", "2012Q3", np.inf)), "too high", "2012Q3"),
    "stale and timely": (series(LEVELS[:-1], timely=True), "stale", "2025Q1"),
    "slip on a day": (prices(changed(PRICES, "2025-02-03", "2025-02-03", 10)), "daily slip", "2025Q1"),
    "slip on the last days": (prices(changed(PRICES, "2025-06-26", None, 0.1)), "daily slip", "2025Q2"),
    "slip near zero": (prices(changed(PRICES * 0 + 0.25, "2025-06-30", None, 0.1)), "daily slip", "2025Q2"),
    "another rate's days": (prices(changed(PRICES, "2025-06-02", None, 1.6)), "daily jump", "2025Q2"),
    "prices revised": (prices(PRICES + 0.7, PRICES), "price revision", "2022Q1"),
    "zero on a holiday": (
        prices(changed(27 * PRICES, "2025-02-06", "2025-02-06", 0), limits=LEVEL),
        "too low",
        "2025Q1",
    ),
    "another series after a slip": (
        series(REVISED_TOO_FAR, changed(LEVELS, "2025Q2", None, 10)),
        "revision",
        "2024Q3",
    ),
    "other prices after a slip": (
        prices(PRICES + 0.7, changed(PRICES, "2025-02-03", "2025-02-03", 10)),
        "price revision",
        "2022Q1",
    ),
    "an accepted fall erased": (
        series(
            LEVELS,
            changed(LEVELS, "2025Q2", None, 0.94),
            limits=replace(LEVEL, accepted=frozenset({"2025Q2"})),
        ),
        "revision",
        "2025Q2",
    ),
    "a new unit a quarter later": (series(LEVELS / 3, LEVELS[:-2], LEVELS[:-1] / 3), "unit", "2024Q4"),
    "bills in the cash rate's column": (
        prices(PRICES.where(DAYS >= "2025-06-02", 2.5).reindex(LONGER, fill_value=2.5)),
        "restless",
        "2025Q2",
    ),
    "a curve in fractions": (prices(PRICES / 100, policy_rate=2.25), "low quote", "2025Q2"),
    "a curve in basis points": (prices(PRICES * 10, policy_rate=2.25), "high quote", "2025Q2"),
    "a track's value tenfold": (track(changed(TRACK, "2026Q1", "2026Q1", 10)), "too high", "2026Q1"),
    "a track in fractions": (track(TRACK / 100), "decimal slip", "2025Q3"),
}
WARNINGS = {
    "stale": (series(LEVELS[:-1]), "stale"),
    "a hole": (freshness(1, hole=(pd.Timestamp("2025-01-02"), pd.Timestamp("2025-03-02"))), "daily gap"),
    "stale prices": (freshness(22), "stale"),
    "new base": (series(LEVELS * 1.09, LEVELS), "base"),
    "new label": (
        series(vintages=((figures(LEVELS, replace(OLD, unit="$000")), figures(LEVELS)),)),
        "unit label",
    ),
    "revised": (series(changed(LEVELS, "2025Q2", None, 0.986), LEVELS), "revision"),
    "optional gap": (series(changed(LEVELS, "2012Q3", "2012Q3", np.nan), required=False), "gap"),
    "made up for": (series(shortfall=Shortfall("hm5.xlsx lacks GDP06", NEW, critical=False)), "shortfall"),
}
OTHERS = {
    "emptied": series(LEVELS * np.nan, sought=("GDP06", "mps.gdp")),
    "shifted": series(LEVELS.where(QUARTERS < "2023Q3", LEVELS.shift()), LEVELS),
    "monthly": series(frequencies={OLD: "Q", NEW: "M"}),
    "annual": series(frequencies={NEW: "A"}),
    "a track cut short": replace(track(TRACK[:1]), shortfall="hm5.xlsx ends early"),
    "cut short": freshness(3, cut_short=NEW),
}


@pytest.fixture(scope="module")
def failures():
    cases = {**SOUND, **OTHERS, **{name: case[0] for name, case in (CRITICAL | WARNINGS).items()}}
    verdicts = validate_data([replace(check, name=name) for name, check in cases.items()])
    assert set(verdicts["series"]) == set(cases) - {"absent but optional"}
    assert set(verdicts["name"]) == set(verdicts[~verdicts["passed"]]["name"]), (
        "Every check must be able to fail."
    )
    return lambda name: verdicts[(verdicts["series"] == name) & ~verdicts["passed"]]


@pytest.mark.parametrize("case", SOUND)
def test_sound_data_pass(failures, case):
    assert list(failures(case)["message"]) == []


@pytest.mark.parametrize("case", CRITICAL)
def test_a_critical_fault_names_the_file_series_and_quarter(failures, case):
    _, name, period = CRITICAL[case]
    first = failures(case).query("severity == 'critical'").set_index("name").loc[[name]].iloc[0]
    assert (first["period"], first["file"]) == (period, "hm5.xlsx")
    assert all(part in first["message"] for part in (case, "GDP06", "hm5.xlsx", period[:4]))
    assert ("old.xlsx" in first["message"]) == (
        name in ("unit", "revision", "break", "sources", "price revision")
    )


@pytest.mark.parametrize("case", WARNINGS)
def test_a_lesser_fault_only_warns(failures, case):
    assert failures(case)[["name", "severity"]].values.tolist() == [[WARNINGS[case][1], "warning"]]


@pytest.mark.parametrize(
    ("case", "name", "said"),
    [
        ("emptied", "required", "GDP06 or mps.gdp"),
        ("shifted", "shift", "hm5.xlsx.*shifted by a quarter against GDP06 in old.xlsx"),
        ("monthly", "frequency", "hm5.xlsx is monthly, but GDP06 in old.xlsx is quarterly"),
        ("annual", "frequency", "hm5.xlsx is annual.*Withdraw"),
        ("a track cut short", "shortfall", "hm5.xlsx ends early"),
        ("cut short", "shortfall", "hm5.xlsx is new, but ends GDP06 by 2025-03-14"),
    ],
)
def test_a_fault_of_the_whole_series_is_critical_and_names_its_files(failures, case, name, said):
    (failure,) = failures(case).query("name == @name").to_dict("records")
    assert failure["severity"] == "critical"
    assert re.search(said, failure["message"])
