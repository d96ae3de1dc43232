import re

import pytest

from kowhai.errors import ConfigError
from kowhai.models.bvar.settings import BvarSettings
from kowhai.tasks.config.restoring import rebuild
from kowhai.tasks.config.settings import Settings
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.new_workspace import write_workspace
from kowhai.tasks.releases.calendar import load_calendar


def saved(home, name, text, encoding="utf-8"):
    (home / name).parent.mkdir(parents=True, exist_ok=True)
    (home / name).write_bytes(text.encode(encoding))
    return Workspace(home)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_settings_read_the_same_however_they_are_saved(home, encoding):
    assert saved(home, "settings.toml", "# Jääskelä\r\nseed = 7\r\n", encoding).settings.seed == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 7", "Did you mean 'seed'"),
        ("[sampling]\ndraw = 500", "Did you mean 'draws'"),
        ("[checks]\noutput_gap = 2,5", "decimal point"),
        ("[forecast]\nhorizon = 900", "from 2 to 40"),
        ("seed = 'soon'", "seed: Input should be a valid integer"),
        ("seed =\u00a07", r"column 7\). There is a no-break space \(U\+00A0\)"),
        ("\u200bseed = 7", "zero width space"),
        ("[checks]\noutput_gap = \u22122", "plain hyphen"),
        pytest.param("a." * 20_000 + "a = 1", "dotted parts", id="long key"),
        pytest.param("x = { " + '"a" . ' * 20_000 + "a = 1 }", "dotted parts", id="long inline key"),
        pytest.param("[" + "'a'." * 20_000 + "a]", "dotted parts", id="long table name"),
        pytest.param("seed = " + "1" * 5000, "over 100 digits", id="long integer"),
        pytest.param("x = [0x" + "f" * 5000 + "]", "over 100 digits", id="long hexadecimal"),
    ],
)
def test_a_mistake_in_settings_is_named(home, text, message):
    with pytest.raises(ConfigError, match=message):
        _ = saved(home, "settings.toml", text).settings


def test_a_table_keeps_the_defaults_it_does_not_mention(home):
    settings = saved(home, "settings.toml", "[backtest]\nchains = 4").settings
    assert (settings.backtest.chains, settings.backtest.draws) == (4, Settings().backtest.draws)


def test_a_country_file_can_change_one_value_of_the_built_in_one(home):
    country = saved(
        home, "countries/nz.toml", 'extends = "nz"\n[assumptions]\ninflation_target = 2.5'
    ).country("NZ")
    assert (country.assumptions.inflation_target, country.timezone) == (2.5, "Pacific/Auckland")


def test_a_pandemic_that_ends_before_it_starts_is_refused(home):
    workspace = saved(home, "countries/nz.toml", 'extends = "nz"\npandemic = ["2021Q4", "2020Q1"]')
    with pytest.raises(ConfigError, match="first quarter, and then its last"):
        workspace.country("nz")


def test_stored_settings_take_the_defaults_of_fields_that_they_lack():
    assert rebuild(BvarSettings, {"lags": 3}) == BvarSettings(lags=3)


def test_a_file_that_extends_itself_or_an_unknown_country_is_refused(home):
    workspace = saved(home, "countries/xx.toml", 'extends = "xx"')
    with pytest.raises(ConfigError, match="leads back to itself"):
        workspace.country("xx")
    with pytest.raises(ConfigError, match="Did you mean 'nz'"):
        workspace.country("nzl")


def test_a_new_workspace_shows_the_true_defaults_and_never_overwrites(home):
    built_in, days = Workspace(home).country("nz"), load_calendar(home)
    write_workspace(Workspace(home))
    for path in (home / "settings.toml", home / "countries" / "nz.toml"):
        path.write_text(re.sub(r"^# (?=\w+ = )", "", path.read_text(), flags=re.MULTILINE))
    edited = (home / "settings.toml").read_text()
    assert not any(write_workspace(Workspace(home)).values())
    assert (home / "settings.toml").read_text() == edited
    assert "\nhorizon = " in edited
    assert (Workspace(home).settings, Workspace(home).country("nz"), load_calendar(home)) == (
        Settings(),
        built_in,
        days,
    )


OWN_COUNTRY = 'name = "X"\nstart = "2001Q1"\nmodels = []\n' + "".join(
    f'[series.{name}]\nlabel = "x"\nkind = "rate"\nsources = ["x"]\n'
    for name in ("policy_rate", "cpi", "gdp")
)


@pytest.mark.parametrize("assumptions", ["", "[assumptions]\nlower_bound = 0"])
def test_a_country_must_state_its_target(home, assumptions):
    with pytest.raises(ConfigError, match="inflation_target"):
        saved(home, "countries/xx.toml", OWN_COUNTRY + assumptions).country("xx")


def test_a_country_has_no_band_or_bound_unless_it_states_them(home):
    text = OWN_COUNTRY + "[assumptions]\ninflation_target = 4"
    assumptions = saved(home, "countries/xx.toml", text).country("xx").assumptions
    assert (assumptions.target_band, assumptions.lower_bound) == (None, None)
