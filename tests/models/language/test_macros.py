import subprocess

import pytest

from kowhai.errors import ModelError
from kowhai.models.language.macros import expand
from support.needs import program

TOUR = r"""
@#define flag
@#define countries = ["NZ", "AU", \\
                      "US"] // a comment
@#define label(x, y) = x + "_" + (string) y
@{flag} @{-2^2} @{2^-1} @{1/3} @{1e-5} @{1e15} @{1e6} @{mod(-3, 2)} @{round(2.5)} @{!1 == 0} @{true == 1}
@{(1,)} @{[1:3]} @{6:-2.1:-1} @{0:0.1:0.3} @{1+2:5} @{length(1:0)} @{(1:2)^3} @{sum(1:4)} @{normcdf(1)}
@{[1,2,2]|[3,3,2]} @{[1,2,3]&[3,1]} @{countries-["AU"]} @{countries[2]} @{countries[2:3]} @{"b" < "a"}
@{[i in 1:5 when mod(i,2) == 0]} @{[(j, i+1) for (i,j) in (1:2)*(1:2) when i < j]} @{[i^2 for i in 1:3]}
@{(bool) -1.1} @{(real) "2.2" + 1} @{(array) 5 + (array) 6} @{(tuple) [3.3]} @{(real) [5.5]} @{isreal("s")}
@{isempty([])} @{isboolean(true)} @{"NZ" in countries} @{defined(other) || defined(flag)} @{"a}b"}
@#for (country, n) in countries * [1, 2] when country != "AU"
  @#if n == 1 && country == "NZ"
first @{label(country, n)}
  @#elseif n == 1
second @{country[1]}
  @#else
    @#ifndef other
third
    @#endif
  @#endif
@#endfor
"""


def expanded(text, folder=None, **defines):
    return " ".join(" ".join(line.text for line in expand(text, "m.mod", folder, defines)).split())


def test_macros_expand_as_in_dynares_preprocessor(tmp_path):
    (tmp_path / "m.mod").write_text(TOUR)
    command = [program("dynare-preprocessor"), "m.mod", "onlymacro", "savemacro=out.mod"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert expanded(TOUR).split() == (tmp_path / "out.mod").read_text().split()


def test_defines_are_values_or_expressions_and_override_the_first_line():
    text = '// --+ options: nograph -DA=2 -DB="x" -DC +--\n@{A+1} @{B} @{C} @{D[2]} @{E} @{F}'
    assert expanded(text, A="1+2", D=["p", "q"], E="plain_text", F=False).endswith("4 x 1 q plain_text false")


def test_an_included_line_keeps_its_own_file_and_number(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "b.txt").write_text("@#define n = 2\nsecond")
    lines = expand('@#includepath "parts"\n@#include "b.txt"\nthird @{n}', "m.mod", tmp_path, {})
    assert [(text, str(place)) for text, place in lines] == [
        ("second", "b.txt, line 2"),
        ("third 2", "m.mod, line 3"),
    ]


def test_outside_its_folder_a_model_includes_only_model_files(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "shared.inc").write_text("shared")
    (tmp_path / "diary.txt").write_text("private")
    (tmp_path / "model" / "link.mod").symlink_to(tmp_path / "diary.txt")
    assert expanded('@#include "../shared.inc"', tmp_path / "model") == "shared"
    for name in ("../diary.txt", "link.mod"):
        with pytest.raises(ModelError, match="line 1: .* outside the model's folder"):
            expanded(f'@#include "{name}"', tmp_path / "model")


def test_a_file_that_includes_itself_is_refused(tmp_path):
    (tmp_path / "m.mod").write_text('@#include "m.mod"')
    with pytest.raises(ModelError, match="include itself"):
        expanded('@#include "m.mod"', tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n@#if 1\nx", "line 2: @#if is never closed"),
        ("@#for i in 1:2\n@#endif", "line 2: @#endif has no matching"),
        ("@#define size = 1\n@{sise}", "line 2: Unknown macro variable 'sise'. Did you mean 'size'"),
        ('@#error "no such variant"', "no such variant"),
        ('@{1 + "a"}', "cannot join a real and a string"),
        ("@{[1][2]}", "outside 1 to 1"),
        ("@{1/0}", "has no value"),
        ("@{1", "not closed"),
        ('@#if "yes"\n@#endif', "boolean or a number"),
        ("@#defin x = 1", "Unknown macro directive"),
        ('@#include "other.mod"', "only in a model loaded from a file"),
        ('@{__import__("os")}', "Unknown macro function"),
    ],
)
def test_a_macro_mistake_is_named_with_its_line(text, message):
    with pytest.raises(ModelError, match=message):
        expanded(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size = @{other};", "No macro in m.mod uses the setting 'size'"),
        ("\n@#define size = 1\n@{size + other}", "line 2: This would replace the setting 'size'"),
        ("// --+ options: nolog, exclude_eqs=[rule] +--", "line 1: The option exclude_eqs is not supported"),
    ],
)
def test_a_setting_that_would_not_act_is_refused(text, message):
    with pytest.raises(ModelError, match=message):
        expand(text, "m.mod", None, {"size": 2, "other": 1})


def test_a_setting_may_have_a_default_be_built_on_or_serve_a_branch_not_taken():
    text = "@#ifndef a\n@#define a = 1\n@#endif\n@#define a = a + 1\n@#if a == 0\n@{b}\n@#endif\n@{a}"
    assert [line.text for line in expand(text, "m.mod", None, {"a": 2, "b": 1})] == ["3"]
