"""The staff's text, which is stored as a version's note."""

import pytest

from kowhai import api
from kowhai.errors import ConfigError, WarehouseError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.pack.staff_text import add_note, by_section
from kowhai.tasks.versions.summary import list_versions
from support.rounds import DEMO

TEXT = "We advise\na pause.\n\n#1 worry: oil.\n## risks and SCENARIOS\nTwo stand out:\n- oil\n- the world"


def test_headings_share_a_note_out_among_the_sections():
    assert {title: text for title, text in by_section(TEXT).items() if text} == {
        "The forecast": ["We advise a pause.", "#1 worry: oil."],
        "Risks and scenarios": ["Two stand out:", "- oil", "- the world"],
    }


def test_a_note_makes_one_version_with_the_same_results_and_no_later_one_inherits_it(demo_home):
    warehouse = Workspace(demo_home).warehouse
    first, noted = warehouse.version(DEMO), add_note(warehouse, DEMO, TEXT, "desk")
    assert (noted.version, noted.note, noted.steps) == (2, TEXT, first.steps)
    assert add_note(warehouse, DEMO, f"{TEXT}\n", "desk").version == 2
    with pytest.raises(WarehouseError, match="@2 is newer"):
        add_note(warehouse, first.name, "For the old figures.", "desk")
    api.open_round(DEMO).tune({"author": "desk", "reason": "A test.", "lower_bound": [{"value": 1}]})
    assert list(list_versions(warehouse)["note"]) == ["", "We advise …", ""]


def test_a_note_that_the_pack_could_not_show_truly_is_refused_and_stores_nothing(demo_home, monkeypatch):
    warehouse = Workspace(demo_home).warehouse
    faults = {
        "# Policy option\nHold.": "Did you mean 'Policy options'",
        "x" * 10_001: "10,000",
        "\0": "plain text",
    }
    for text, message in faults.items():
        with pytest.raises(ConfigError, match=message):
            add_note(warehouse, DEMO, text, "desk")
    monkeypatch.setattr("kowhai.tasks.rounds.other_software.software", lambda: {"kowhai": "9.9"})
    with pytest.raises(WarehouseError, match="could not keep its figures"):
        add_note(warehouse, DEMO, TEXT, "desk")
    assert warehouse.version(DEMO).version == 1


def test_a_heading_pasted_with_no_break_spaces_starts_its_section():
    sections = by_section("Opening.\n #\N{NO-BREAK SPACE}Risks\N{NO-BREAK SPACE}and scenarios\nOil.")
    assert sections["The forecast"] == ["Opening."] and sections["Risks and scenarios"] == ["Oil."]
