"""The form of each kind of judgment, and the way from what is typed in one to a judgment file's table."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from kowhai.models.statespace.measures import INFLATION, OUTPUT_GAP
from kowhai.tasks.judgment.kinds import KINDS, Judgment
from kowhai.tasks.judgment.wording import in_words

# What is typed, by the name of its box: "sd", "values.2026Q1", or "weights.0.key" and "weights.0.value".
Typed: TypeAlias = Mapping[str, str]
Shape: TypeAlias = Literal["text", "list", "choice", "flag", "number", "by_quarter", "pairs"]
NUMERIC = ("number", "by_quarter", "pairs")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)


class FormField(NamedTuple):
    """A form's field asks for one key of a judgment. One that is `folded` is shown only on request."""

    label: str
    shape: Shape = "text"
    hint: str = ""
    folded: bool = False


# In the order of a form. A key that is not here gets a plain box.
_FIELDS = {
    "variable": FormField("Variable", "choice"),
    "name": FormField("Which", "choice"),
    "values": FormField("Values", "by_quarter"),
    "decisions": FormField("The rate after each meeting, percent", "pairs"),
    "weights": FormField("Weights on squared distances", "pairs"),
    "quarters": FormField("Quarters", "list", "Like 2027Q1-2027Q4"),
    "value": FormField("Value", "number"),
    "above": FormField("Above", "number"),
    "below": FormField("Below", "number"),
    "probability": FormField("Probability", "number", "From 0 to 1"),
    "mean": FormField("Mean", "number"),
    "sd": FormField("Standard deviation", "number"),
    "smoothing": FormField("Weight on changes in the rate", "number", "0"),
    "lasting": FormField("For quarters running", "number", "1"),
    "ever": FormField("At any time up to each quarter", "flag"),
    "regime": FormField("Regime", "choice"),
    "until": FormField("Held to the end of", "choice"),
    "units": FormField("Units", "choice"),
    "shocks": FormField("Met by", "choice"),
    "timing": FormField("Timing", "choice"),
    "confirmed": FormField("I mean this value", "flag"),
    "changes": FormField("Or changes from the forecast", "by_quarter", folded=True),
    "track": FormField("Or follow", "choice", folded=True),
    "starts": FormField("A new target starts in", "choice", folded=True),
    "discount": FormField("Discount each quarter", "number", "0.99", True),
    "shocks_from": FormField("Shocks from", "choice", folded=True),
    "shocks_until": FormField("Shocks until", "choice", folded=True),
    "fan": FormField("Fan", "choice", folded=True),
    "id": FormField("Name", "text", "Made from its subject", True),
    "scenario": FormField("Scenario", folded=True),
    "expires": FormField("Expires", "text", "A day or a quarter", True),
    "models": FormField("Models", "choice", folded=True),
    "reason": FormField("Its own reason", "text", "By default, the one given on saving", True),
}

# What a new form of some kinds starts with.
STARTERS = {
    "optimal_policy": {
        "weights.0.key": INFLATION,
        "weights.0.value": "1",
        "weights.1.key": OUTPUT_GAP,
        "weights.1.value": "0.5",
        "smoothing": "0.5",
    }
}


class Mistyped(ValueError):
    """What is typed in the box with this name cannot be read."""

    def __init__(self, box: str, message: str) -> None:
        super().__init__(message)
        self.box = box


def fields_of(kind: str) -> dict[str, FormField]:
    """Return the fields of a kind's form, by key."""
    keys = [key for key in KINDS[kind].model_fields if key != "author"]
    return {key: _field(key) for key in dict.fromkeys([*_FIELDS, *keys]) if key in keys}


def table_of(typed: Typed) -> dict[str, Any]:
    """Return the keys that a judgment file would have. An empty box gives none."""
    table: dict[str, Any] = {}
    for box, text in ((box, text.strip()) for box, text in typed.items() if text.strip()):
        key, _, part = box.partition(".")
        if _field(key).shape == "by_quarter":
            table.setdefault(key, {})[part] = _number(box, text)
        elif _field(key).shape == "pairs":
            table[key] = dict(_pairs(key, typed))
        else:
            table[key] = _value(box, text)
    return {key: value for key, value in table.items() if value != {}}


def typed_for(judgment: Judgment) -> dict[str, str]:
    """Return what to type to give this judgment again, but for its author and reason."""
    typed: dict[str, str] = {}
    for key, value in judgment.to_json().items():
        shape = _field(key).shape
        if key in ("kind", "author", "reason") or value in ([], None) or value is False:
            continue
        if shape == "by_quarter":
            typed |= {f"{key}.{quarter}": _text(number) for quarter, number in value.items()}
        elif shape == "pairs":
            for row, (name, number) in enumerate(value.items()):
                typed |= {f"{key}.{row}.key": name, f"{key}.{row}.value": _text(number)}
        else:
            typed[key] = ", ".join(value) if shape == "list" else _text(value)
    return typed


def is_begun(kind: str, typed: Typed) -> bool:
    """Return whether any of the numbers that the kind needs has been typed."""
    numeric = [key for key, field in fields_of(kind).items() if field.shape in NUMERIC or key == "track"]
    given = [box for box, text in typed.items() if text.strip() and not box.endswith(".key")]
    return any(box.partition(".")[0] in (numeric or ["name"]) for box in given)


def _field(key: str) -> FormField:
    return _FIELDS.get(key) or FormField(in_words(key))


def _value(box: str, text: str) -> object:
    shape = _field(box).shape
    if shape == "choice" and text[0] in "{[":  # a saved judgment's own mix, such as of shocks
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            raise Mistyped(box, "Choose one from the list.") from None
    if shape == "list":
        return [part.strip() for part in text.replace("\N{EN DASH}", "-").split(",")]
    return _number(box, text) if shape == "number" else text == "true" if shape == "flag" else text


def _pairs(key: str, typed: Typed) -> Iterator[tuple[str, float]]:
    seen = set()
    for row in dict.fromkeys(box.rpartition(".")[0] for box in typed if box.startswith(f"{key}.")):
        name, number = (typed.get(f"{row}.{side}", "").strip() for side in ("key", "value"))
        if bool(name) != bool(number):
            raise Mistyped(
                f"{row}.{'value' if name else 'key'}", "Fill in both halves of this line, or neither."
            )
        if name in seen:
            raise Mistyped(f"{row}.key", "This is given twice.")
        if name:
            seen.add(name)
            yield name, _number(f"{row}.value", number)


def _number(box: str, text: str) -> float:
    plain = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if not _NUMBER.fullmatch(plain):
        advice = "Use a decimal point, and no commas." if "," in text else "Type the number alone."
        raise Mistyped(box, f"“{text[:40]}” is not a number. {advice}")
    return int(plain) if plain.lstrip("+-").isdigit() and len(plain) < 16 else float(plain)


def _text(value: object) -> str:
    """A lone model, or a lone set of shocks with no weight of its own, is just its name."""
    if (
        isinstance(value, list | dict)
        and len(value) == 1
        and (isinstance(value, list) or [*value.values()] == [1])
    ):
        return str(next(iter(value)))
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
