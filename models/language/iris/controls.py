"""Expanding the controls of an IRIS file: !for, !if, !switch, !import, and expressions in angle brackets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from kowhai.models.language import limits
from kowhai.models.language.iris.comments import LABEL, without_comments
from kowhai.models.language.iris.conditions import Switches, items
from kowhai.models.language.macros import read_source
from kowhai.models.language.source import Line, Mistake, Place, excerpt

_CONTROL = re.compile(
    rf"{LABEL}|!!|(?P<control>!(?:for|do|return|if|elseif|else|then|switch|case|otherwise|end|export|function)\b"
    r"|!(?:import|include|input)\s*\([^()\n]*\))"
)
_EXPRESSION = re.compile(rf"{LABEL}|<+(?P<angled>[^<>\n]*)>+|\$\[(?P<squared>[^$\n]*)\]\$")
_LOOP = re.compile(r"\s*(?P<name>\?[^\s=!.:;]*)\s*[=:]")
# What may follow each part of a control, before its !end.
_FOLLOWERS = {
    "!for": ("!do", "!return"),
    "!if": ("!elseif", "!else"),
    "!elseif": ("!elseif", "!else"),
    "!switch": ("!case", "!otherwise"),
    "!case": ("!case", "!otherwise"),
}
_OPENING = ("!for", "!if", "!switch", "!export", "!function")
_CONDITIONAL = ("!if", "!elseif", "!switch", "!case")

Loops = tuple[tuple[str, str], ...]  # each open loop's name and its present item, outermost first


@dataclass
class _Part:
    """One keyword of a control, and what stands between it and the next."""

    keyword: str
    place: Place
    condition: str = ""
    body: "list[Line | list[_Part]]" = field(default_factory=list)


def expand(text: str, file: str, folder: Path | None, settings: Switches) -> list[Line]:
    """Return the pieces of code that are left. With no `folder`, the text can import no other file."""
    return list(_Unrolling(folder, settings).file(text, file, 0))


def _pieces(lines: list[Line]) -> Iterator[tuple[Line, bool]]:
    """Each control keyword and each stretch of code between them, with whether it is a keyword."""
    for text, place in lines:
        at = 0
        for found in _CONTROL.finditer(text):
            if found["control"]:
                yield Line(text[at : found.start()], place), False
                yield Line(found["control"], place), True
                at = found.end()
        yield Line(text[at:], place), False


def _nested(lines: list[Line]) -> "list[Line | list[_Part]]":
    top = _Part("", lines[0].place)
    opened, awaits_condition = [[top]], False
    for piece, is_keyword in _pieces(lines):
        (text, place), part = piece, opened[-1][-1]
        if awaits_condition and not is_keyword:
            condition, semicolon, rest = text.partition(";")
            part.condition += condition
            part.body.append(Line(rest or "\n" * text.endswith("\n"), place))
            awaits_condition = not (semicolon or text.endswith("\n"))
            continue
        if not is_keyword:
            part.body.append(piece)
        elif text in _OPENING:
            if len(opened) > limits.MACRO_DEPTH:
                raise place.refuse(f"Controls are nested more than {limits.MACRO_DEPTH} deep.")
            opened.append([_Part(text, place)])
            part.body.append(opened[-1])
        elif text in _FOLLOWERS.get(part.keyword, ()):
            opened[-1].append(_Part(text, place))
        elif text == "!end" and part is not top and part.keyword != "!for":
            opened.pop()
        elif text.endswith(")"):
            part.body.append([_Part("!import", place, text[text.index("(") + 1 : -1])])
        elif text != "!then" or part.keyword not in _CONDITIONAL:
            raise place.refuse(f"This {text} is out of place. Is a !for, !do, !if or !switch missing?")
        elif _has_code(part):
            raise place.refuse("This !then does not follow its condition. Write the condition on one line.")
        awaits_condition = is_keyword and text in _CONDITIONAL
    if len(opened) > 1:
        raise opened[-1][0].place.refuse(f"This {opened[-1][0].keyword} has no !end.")
    return top.body


def _has_code(part: _Part) -> bool:
    return any(not isinstance(each, Line) or each.text.strip() for each in part.body)


class _Unrolling:
    def __init__(self, folder: Path | None, settings: Switches) -> None:
        self._folder, self._settings = folder, settings
        self._steps = self._characters = 0

    def file(self, text: str, name: str, depth: int) -> Iterator[Line]:
        return self._body(_nested(without_comments(text, name)), (), depth)

    def _body(self, body: "list[Line | list[_Part]]", loops: Loops, depth: int) -> Iterator[Line]:
        for item in body:
            place = item.place if isinstance(item, Line) else item[0].place
            with place.blame():
                self._charge(depth)
                if isinstance(item, Line):
                    yield Line(self._counted(self._interpolated(_filled(item.text, loops))), place)
                else:
                    yield from self._control(item, loops, depth + 1)

    def _control(self, parts: list[_Part], loops: Loops, depth: int) -> Iterator[Line]:
        first = parts[0]
        if first.keyword == "!for":
            header = "".join(line.text for line in self._body(first.body, loops, depth))
            named = _LOOP.match(header)
            for item in re.findall(r"""[^\s,;'"]+""", header[named.end() if named else 0 :]):
                self._charge(depth)
                yield from self._body(parts[1].body, (*loops, (named["name"] if named else "?", item)), depth)
        elif first.keyword == "!import":
            path = self._imported(_filled(first.condition, loops).strip(" '\""))
            yield from self.file(self._counted(read_source(path)), path.name, depth)
        elif first.keyword in _CONDITIONAL and (chosen := self._chosen(parts, loops)):
            yield from self._body(chosen.body, loops, depth)

    def _chosen(self, parts: list[_Part], loops: Loops) -> _Part | None:
        settings, subject = self._settings, None
        for part in parts:
            condition = _filled(part.condition, loops)
            with part.place.blame():
                if part.keyword == "!switch":
                    subject = settings.evaluate(condition)
                    if _has_code(part):
                        raise Mistake("Nothing can stand between !switch and its first !case.")
                elif part.keyword == "!case":
                    if settings.evaluate(condition) == subject:
                        return part
                elif part.keyword in ("!else", "!otherwise") or settings.holds(condition):
                    return part
        return None

    def _imported(self, name: str) -> Path:
        if self._folder is None:
            raise Mistake(f"Cannot import {excerpt(name)} here.")
        try:
            path = (self._folder / name.replace("\\", "/")).resolve()
            is_found = path.is_file()
        except (OSError, ValueError, RuntimeError):
            is_found = False
        if not is_found:
            raise Mistake(f"There is no file {excerpt(name)} beside the model.")
        # A round stores the expanded text, so a file of another kind could leak into the warehouse.
        if path.suffix != ".model" and not path.is_relative_to(self._folder.resolve()):
            raise Mistake("A file outside the model's folder is imported only if its name ends in .model.")
        return path

    def _interpolated(self, text: str) -> str:
        def value(found: re.Match[str]) -> str:
            expression = found["angled"] or found["squared"]
            return (
                self._counted(", ".join(items(self._settings.evaluate(expression))))
                if expression
                else found[0]
            )

        return _EXPRESSION.sub(value, text)

    def _charge(self, depth: int) -> None:
        self._steps += 1
        if depth > limits.MACRO_DEPTH:
            raise Mistake(f"Controls and imports are nested more than {limits.MACRO_DEPTH} deep.")
        if self._steps > limits.MACRO_STEPS:
            raise Mistake(f"The controls take more than {limits.MACRO_STEPS:,} steps.")

    def _counted(self, text: str) -> str:
        self._characters += len(text)
        if self._characters > limits.CHARACTERS:
            raise Mistake(f"The model has more than {limits.CHARACTERS:,} characters once it is expanded.")
        return text


def _filled(text: str, loops: Loops) -> str:
    """The text with each loop's item in place of its name, which has forms for upper and lower case."""
    for name, item in loops if "?" in text else ():
        if len(text) + text.count("?") * len(item) > limits.CHARACTERS:
            raise Mistake(f"The model has more than {limits.CHARACTERS:,} characters once it is expanded.")
        bare = name[1:]
        upper, lower = ([f"?:{bare}"], [f"?.{bare}"]) if bare else ([], [])
        if bare.startswith("("):
            upper += [f"?{{{bare[1:-1]}}}", f"{name}|upper"]
            lower += [f"?[{bare[1:-1]}]", f"{name}|lower"]
        for forms, written in ((upper, item.upper()), (lower, item.lower()), ([name], item)):
            for form in forms:
                text = text.replace(form, written)
    return text
