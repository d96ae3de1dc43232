"""The TOML files that users edit are read strictly here, and each fault becomes a ConfigError."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, ValidationError, model_validator

from kowhai.errors import ConfigError, KowhaiError, unknown_name
from kowhai.tasks.config.quarters import parse_quarter
from kowhai.text import decode

SIZE_LIMIT = 1_000_000
_MOST_DIGITS = 100
_MOST_PARTS = 32  # tomllib's time and memory grow with the square of a key's parts
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{_MOST_PARTS}}}", re.MULTILINE)


class TomlTable(BaseModel):
    """This is the base of every table of a TOML file. An unknown key is refused with a suggestion."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(given, Mapping):
            return given
        _require_known(given, known)
        defaults = {name: field.default for name, field in cls.model_fields.items()}
        return {key: _over_default(value, defaults.get(key)) for key, value in given.items()}


def _require_known(given: Mapping[str, Any], known: list[str]) -> None:
    for key in given:
        if key not in known:
            raise ValueError(unknown_name("key", str(key), known))


def _over_default(given: Any, default: Any) -> Any:
    """A table that is a plain dataclass gets the same care, and keeps the default's other values."""
    if not (isinstance(given, Mapping) and is_dataclass(default)):
        return given
    _require_known(given, list(vars(default)))
    return {**vars(default), **given}


def listed(given: Any) -> Any:
    """Return a list as it is, and a lone value as a list of one."""
    return given if isinstance(given, list | tuple) else [given]


def valid_quarter(given: Any) -> pd.Period:
    """Return the quarter, or raise the ValueError that pydantic expects of a validator."""
    try:
        return parse_quarter(given)
    except KowhaiError as error:
        raise ValueError(str(error)) from error


Quarter = Annotated[pd.Period, PlainValidator(valid_quarter), PlainSerializer(str, return_type=str)]
S = TypeVar("S", bound=BaseModel)


def read_text(path: Path) -> str:
    """Return the text of a settings file, which may be up to 1 MB."""
    try:
        if path.stat().st_size > SIZE_LIMIT:
            raise ConfigError(f"{path} is over the 1 MB limit for a settings file. Is it the right file?")
        return decode(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Return the tables in a TOML file."""
    return parse_toml(read_text(path), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Return the tables in the TOML `text`. `source` names the file in messages."""
    if _LONG_KEY.search(text):
        raise ConfigError(f"{source} has a key of over {_MOST_PARTS} dotted parts. Is it the right file?")
    try:
        content = tomllib.loads(text)
        _refuse_long_integers(content)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"{source} is not valid TOML: {error}. {_hint(text, str(error))}") from error
    except ValueError as error:
        raise ConfigError(f"{source} has a whole number of over {_MOST_DIGITS} digits.") from error
    return content


def _refuse_long_integers(value: Any) -> None:
    """Raise a ValueError, as Python itself does for an integer that is longer still."""
    if isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS:
        raise ValueError
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _refuse_long_integers(part)


def _hint(text: str, fault: str) -> str:
    """Word processors and web pages put in characters that look like plain ones, or like nothing."""
    place = re.search(r"line (\d+), column (\d+)", fault)
    at_fault = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    if at_fault and not at_fault.isprintable() and at_fault != "\t":
        name = unicodedata.name(at_fault, "control character").lower()
        return f"There is a {name} (U+{ord(at_fault):04X}) there. Delete it, or type a plain space."
    if any(quote in text for quote in "\u201c\u201d"):
        return 'Use straight quotes (") around text.'
    if at_fault and at_fault in "\u2212\u2013\u2014":
        return "Type a plain hyphen (-) for a minus sign."
    return "Quote text, and use a decimal point."


def validate(shape: type[S], content: Mapping[str, Any], source: str) -> S:
    """Return `content` as a `shape`, or raise a ConfigError with a line for each fault in file `source`."""
    try:
        return shape.model_validate(content)
    except ValidationError as error:
        raise ConfigError("\n".join(_describe(source, problem) for problem in error.errors())) from error


def _describe(source: str, problem: Mapping[str, Any]) -> str:
    place = ".".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    return f"{source}: {place}: {message}" if place else f"{source}: {message}"
