from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kowhai.validation.data import validate_data
from kowhai.validation.series import SeriesCheck, ValueSource
from support.releases import read

QUARTERS = pd.period_range("2005Q1", "2025Q2", freq="Q")
NOISE = np.random.default_rng(1).normal(size=len(QUARTERS))
ORIGINS = dict.fromkeys(QUARTERS, ValueSource("hm5.xlsx", "GDP06"))


def changed(values, first, last, factor):
    values = values.copy()
    values[first:last] *= factor
    return values


LEVELS = pd.Series(50_000 * np.exp(np.cumsum(0.006 + 0.006 * NOISE)), QUARTERS)
LEVELS = changed(LEVELS, "2020Q2", "2020Q2", 0.88)
RATES = pd.Series(2.5 + 0.1 * NOISE, QUARTERS)
PRICES = pd.Series(2.5, pd.bdate_range("2025-01-01", "2025-06-30"))
PANDEMIC = frozenset(pd.period_range("2020Q1", "2022Q3", freq="Q"))
GDP = SeriesCheck("gdp", LEVELS, ORIGINS, largest_jump=5, expected_last=QUARTERS[-1], turbulent=PANDEMIC)
RATE = replace(GDP, values=RATES, level=False, lowest=-2, highest=20, largest_jump=3.5)

SOUND = {
    "pandemic": replace(GDP, previous=LEVELS[:-1] * (1 + 0.001 * NOISE[:-1]), timely=True),
    "rate": replace(RATE, previous=RATES, prices=PRICES),
    "rate near zero": replace(RATE, values=changed(RATES / 25, "2025Q2", "2025Q2", 10)),
    "fault before the sample": replace(
        GDP, values=changed(LEVELS, "2006Q1", "2006Q1", 0), start=QUARTERS[12]
    ),
    "absent but optional": replace(GDP, values=LEVELS[:0], required=False),
}
CRITICAL = {
    "thousandfold": (replace(GDP, values=LEVELS * 1000, previous=LEVELS), "unit", "2025Q2"),
    "thousandfold rate": (replace(RATE, values=changed(RATES, "2025Q1", None, 1000)), "too high", "2025Q1"),
    "rate as a fraction": (replace(RATE, values=RATES / 100, previous=RATES), "unit", "2025Q2"),
    "rebased in part": (replace(GDP, values=changed(LEVELS, "2017Q2", None, 0.82)), "jump", "2017Q2"),
    "rebased a little": (
        replace(GDP, values=changed(LEVELS, "2017Q2", None, 1.02), previous=LEVELS),
        "break",
        "2017Q2",
    ),
    "slip in 2020": (replace(GDP, values=changed(LEVELS, "2020Q3", "2020Q3", 10)), "jump", "2020Q3"),
    "slip in a rate": (
        replace(RATE, values=changed(RATES, "2021Q1", "2021Q1", 0.1)),
        "decimal slip",
        "2021Q1",
    ),
    "slip on a day": (
        replace(RATE, prices=changed(PRICES, "2025-02-03", "2025-02-03", 10)),
        "daily slip",
        "2025Q1",
    ),
    "gap": (replace(GDP, values=LEVELS.drop(pd.Period("2012Q3"))), "gap", "2012Q3"),
    "duplicate": (replace(GDP, values=pd.concat([LEVELS, LEVELS[-1:]])), "duplicate", "2025Q2"),
    "zero": (replace(GDP, values=changed(LEVELS, "2012Q3", "2012Q3", 0)), "too low", "2012Q3"),
    "infinite": (replace(GDP, values=changed(LEVELS, "2012Q3", "2012Q3", np.inf)), "too high", "2012Q3"),
    "stale and timely": (replace(GDP, values=LEVELS[:-1], timely=True), "stale", "2025Q1"),
}
WARNINGS = {
    "stale": (replace(GDP, values=LEVELS[:-1]), "stale"),
    "new base": (replace(GDP, values=LEVELS * 1.09, previous=LEVELS), "base"),
    "new label": (replace(GDP, previous=LEVELS, unit="$m", previous_unit="$000"), "unit label"),
    "revised": (replace(GDP, values=changed(LEVELS, "2025Q2", None, 1.02), previous=LEVELS), "revision"),
    "break mended": (replace(GDP, previous=changed(LEVELS, "2017Q2", None, 1.02)), "revision"),
    "optional gap": (replace(GDP, values=changed(LEVELS, "2012Q3", "2012Q3", np.nan), required=False), "gap"),
    "emptied upstream": (replace(GDP, shortfall="hm5.xlsx has no values for GDP06"), "shortfall"),
    "gap filled": (replace(GDP, latest=changed(LEVELS, "2012Q3", "2012Q3", np.nan)), "filled"),
}
EMPTIED = replace(GDP, values=LEVELS * np.nan, sought=("GDP06", "mps.gdp"))


@pytest.fixture(scope="module")
def failures():
    cases = {**SOUND, **{name: case[0] for name, case in (CRITICAL | WARNINGS).items()}, "emptied": EMPTIED}
    verdicts = validate_data([replace(check, name=name) for name, check in cases.items()])
    assert verdicts[verdicts["series"] == "pandemic"]["passed"].sum() > 8
    return lambda name: verdicts[(verdicts["series"] == name) & ~verdicts["passed"]]


@pytest.mark.parametrize("case", SOUND)
def test_sound_data_pass(failures, case):
    assert list(failures(case)["message"]) == []


@pytest.mark.parametrize("case", CRITICAL)
def test_a_critical_fault_names_the_file_series_and_quarter(failures, case):
    _, name, period = CRITICAL[case]
    first = failures(case).set_index("name").loc[[name]].iloc[0]
    assert (first["severity"], first["period"], first["file"]) == ("critical", period, "hm5.xlsx")
    assert all(part in first["message"] for part in (case, "GDP06", "hm5.xlsx", period))


@pytest.mark.parametrize("case", WARNINGS)
def test_a_lesser_fault_only_warns(failures, case):
    assert failures(case)[["name", "severity"]].values.tolist() == [[WARNINGS[case][1], "warning"]]


def test_an_emptied_required_series_names_what_was_sought(failures):
    (failure,) = failures("emptied").to_dict("records")
    assert failure["severity"] == "critical" and "GDP06 or mps.gdp" in failure["message"]


def test_real_gdp_passes_with_2020_and_three_years_of_revisions(data_folder):
    def gdp(folder):
        found = read((data_folder / "nz/rbnz" / folder / "hm5.xlsx").read_bytes())["GDP06.Q.QT0.rs"]
        return pd.Series(list(found.values()), pd.PeriodIndex(list(found), freq="Q"))

    check = replace(GDP, values=gdp("tables"), previous=gdp("earlier-releases/2022-09-15"))
    assert validate_data([check]).query("severity == 'critical'")["passed"].all()
