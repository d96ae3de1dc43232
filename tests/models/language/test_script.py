import re
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat

from kowhai.errors import ModelError
from kowhai.models.language.script import script_variables
from support.needs import program

SCRIPT = """% a comment, with 'quotes'
table = [ 1 -2, 3.5e1   % first row
          4  .5 NaN;
          7  8 ...
          -9 ];
%{
table = 0;
%}
a = table(:,1); b = table(2:end, [1 3])'; c = table(end); d = table(:)'; e = table(2, :);
spaced = [1 - 2, 1 -2, a(1) -a(2), a(1) - a(2), a' -a' (3)];
powers = [-2^2, 2^-1, 2.^[1 2], 2^3^2, 1./a', -a.^2'];
growth = 100*diff(log(a)); demeaned = b(1,:) - mean(b(1,:)); flat = detrend([1 4 9 17]');
shaped = reshape(1:6, 2, [])'; wide = [shaped, ones(3, 1); zeros(1, 3)];
product = shaped' * shaped; solved = [2 1; 1 3] \\ [1; 2];
chosen = a(a > 2); every = a(a > 0); steps = 10:-2.5:1; sizes = [size(wide), numel(wide), length(wide)];
grown(3) = 5; grown(1) = 1; column = a; column(5) = 1; block = wide; block(2, :) = [7; 8; 9]; block(end) = 3;
total = 0;
for k = 1:4
  if mod2(k), total = total + k; elseif k == 2, total = 10*total; else, total = -total; end
end
s.inner.x = [1 2]; s.inner.x(2) = 3; field = s.inner.x;
names = {'p', 'q'};
for k = 1:length(names), eval([names{k} ' = ' int2str(k) '/4;']); end
normal = [erf(0.3), max(1, [0 2]), sum(shaped), sum(shaped, 2)', std(a), cumsum(a)'];
""".replace("mod2(k)", "k == 1 || ~(k ~= 3)")


def test_a_script_leaves_the_numbers_that_octave_does(tmp_path):
    (tmp_path / "given.m").write_text(SCRIPT)
    command = [program("octave-cli", "octave"), "--no-init-file", "--eval", "given; save -v7 left.mat"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    expected, found = loadmat(tmp_path / "left.mat"), script_variables(SCRIPT, "given.m", {})
    numeric = [name for name in expected if not name.startswith("__") and name not in ("s", "names")]
    assert len(numeric) > 25
    for name in numeric:
        assert found[name].shape == expected[name].shape, name
        np.testing.assert_allclose(found[name], expected[name], atol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("y = log([1 -1]);", "not a real number"),
        ("y = x(4);", "index out of range"),
        ("y = x(0);", "whole number of one or more"),
        ("y = [1 2; 3];", "Row 2 of this table has 1 numbers"),
        ("x(1) = [];", "differ in size"),
        ("y = randn(3, 1);", "'randn' is neither set earlier nor a function"),
        ("system('ls');", "is not an assignment"),
        ("y = fzero(@(v) v, 1);", "makes a function"),
        ("while 1, end", "`while` is not supported"),
        ("y = zeros(1e5, 1e5);", "more than 2,000,000 elements"),
        ("y = (1:1e6)' + (1:1e6);", "more than 2,000,000 elements"),
        ("for k = 1:1e6, end", "too many steps"),
        ("c = 'eval(c)'; eval(c);", "Cannot work out"),
        ("if x(1) > 0, error('no'); end", "stops here"),
    ],
)
def test_what_a_script_cannot_be_followed_through_is_refused_with_its_line(line, message):
    with pytest.raises(ModelError, match=rf"^d\.m, line 2: .*{re.escape(message)}"):
        script_variables(f"x = [1 2 3];\n{line}", "d.m", {})


def test_a_damaged_script_is_followed_or_refused_but_never_crashes():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(60):
        pieces = re.findall(r"\w+|\s+|.", SCRIPT)
        pieces[rng.integers(len(pieces))] = rng.choice(
            ["", rng.choice(pieces), rng.choice([*"()[]{};,=:'\"."])]
        )
        try:
            script_variables("".join(pieces), "d.m", {})
        except ModelError:
            refused += 1
    assert 10 < refused < 60
