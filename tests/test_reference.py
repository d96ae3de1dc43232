"""docs/reference.md is what docs/reference.py writes, and nothing that it lists lacks a description."""

import re
from importlib.util import module_from_spec, spec_from_file_location

from typer.main import get_command

from kowhai.cli.environment import VARIABLES
from kowhai.cli.main import app
from kowhai.notices import Code
from kowhai.tasks.config.settings import Settings
from support.needs import ROOT

SPEC = spec_from_file_location("reference", ROOT / "docs" / "reference.py")
reference = module_from_spec(SPEC)
SPEC.loader.exec_module(reference)


def test_the_page_is_what_the_script_writes():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "Run: python docs/reference.py"


def test_every_command_argument_and_option_is_described():
    root = get_command(app)
    assert [name for name, each in root.commands.items() if hasattr(each, "commands")] == ["model"]
    for command in *reference.commands(root), *reference.commands(root.commands["model"]):
        assert command.meaning and "Example" not in command.meaning, command.name
        assert [each.name for each in command.parameters if not each.meaning] == [], command.name


def test_every_setting_is_described():
    """test_files.py checks that the template's values are the defaults."""
    defaults, listed = Settings().model_dump(), list(reference.settings())
    described = {(each.table, each.key) for each in listed if each.meaning}
    described |= {("backtest", key) for table, key in described if table == "sampling"}
    expected = set()
    for name, value in defaults.items():
        expected |= {(name, key) for key in ("", *value)} if isinstance(value, dict) else {("", name)}
    assert described == expected
    differing = {key for key, value in defaults["backtest"].items() if value != defaults["sampling"][key]}
    assert {each.key for each in listed if each.table == "backtest" and each.key} == differing


def test_every_notice_code_has_a_severity_and_a_meaning():
    codes = reference.notice_codes()
    assert [code for code, severity, meaning in codes if severity in reference.SEVERITIES and meaning] == [
        *Code
    ]


def test_every_variable_of_kowhais_own_is_described():
    sources = [
        path for folder in ("src", "flows", "tasks", "warehouse") for path in (ROOT / folder).rglob("*.py")
    ]
    used = {name for path in sources for name in re.findall(r"\bKOWHAI_[A-Z_]+", path.read_text("utf-8"))}
    assert used <= set(VARIABLES)
