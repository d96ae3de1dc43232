"""`kowhai model report` and `api.report`, as a modeller uses them."""

import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kowhai import api
from kowhai.models.language.loading import load_model
from support.command import kowhai, table
from support.small_models import LEADING, MODELS, simulate

HOSTILE = "<img src=x onerror=document.title=1><script>document.title=2</script> $x^$"


def written(*arguments, home):
    kowhai("model", "report", *arguments, "--out", home.parent / "page.html", home=home)
    return (home.parent / "page.html").read_text(encoding="utf-8")


def titles(page):
    return [html.unescape(title) for title in re.findall("<h3>(.*?)</h3>", page)]


def test_with_no_data_the_command_and_the_api_write_the_same_page(file, home):
    page = written(file, "--shock", "e", "--size", "x=2", home=home)
    report = api.report(api.load_model(file), shocks="e", size={"x": 2})
    report.save(file.with_name("api.html"))
    assert file.with_name("api.html").read_text(encoding="utf-8") == page
    assert "that takes 3.33" in page and "the one-step fit of leading. There are no data" in page
    assert_allclose(report.numbers("Responses").loc["x", "leading"], 2 * 0.8 ** np.arange(21))
    [_, y] = report.plot("Responses to e").axes
    assert_allclose(y.lines[-1].get_ydata()[:3], [0, 2, 1.6])


def test_a_model_that_cannot_produce_its_data_keeps_only_the_charts_that_need_none(file, home):
    file.write_text(LEADING.replace("x(-1) + u", "2*x"))
    page = written(file, "--data", file.with_name("data.csv"), "--calibrated", "--variable", "x", home=home)
    assert page.count("No shocks can produce the data at 1990Q1") == 3
    assert "Responses to e" in titles(page) and not {"Smoothed shocks", "One-step forecasts"} & set(
        titles(page)
    )


def test_priors_come_from_the_file_s_estimation_and_are_left_out_if_that_is_refused(file):
    late = LEADING.replace("varobs", "stoch_simul; varobs")
    file.write_text(f"{late} estimation(datafile=data);")
    assert "Priors" in api.report(api.load_model(file), variables="w").titles
    file.write_text(f"{late} estimation(datafile=data, presampel=4);")
    report = api.report(api.load_model(file), variables="w")
    assert "Priors" not in report.titles and "presampel" in report.left_out[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out data.csv", "Name an .html file"),
        ("--out absent/page.html", "Name an .html file"),
        ("--variable xx", "Did you mean 'x'"),
        ("--shock nothing", "Unknown shock"),
        ("--size big", "is not a shock's size"),
        ("--size x=nan", "must lie between"),
        ("--size q=1", "Unknown variable 'q'"),
        ("--data data.csv", "2 data files for 1 model"),
        ("--variant UNUSED=1", "uses the setting 'UNUSED'"),
        ("leading.mod", "Two of the models are called"),
    ],
)
def test_bad_input_is_refused_before_anything_is_estimated(options, message, file, home):
    given = ["leading.mod", "--data", "data.csv", "--out", "page.html", *options.split()]
    done = kowhai("model", "report", *given, home=home, check=False)
    assert message in done.stderr and "searching for the mode" not in done.stderr
    assert not file.with_name("page.html").exists()


@pytest.mark.slow
def test_an_estimate_is_drawn_as_its_stored_draws_are_and_as_analyse_prints_them(file, home):
    options = [file, "--data", file.with_name("data.csv"), "--draws", 800]
    page = written(*options, home=home)
    assert (
        "by Metropolis-Hastings. Converged" in page and 'class="alert"' not in page and "Left out" not in page
    )
    kowhai("model", "estimate", *options, "--out", file.with_name("draws.csv"), home=home)
    stored = written(*options, "--params", file.with_name("draws.csv"), home=home)
    assert titles(stored) == titles(page)
    row = table(
        "model", "analyse", file, "responses", "--params", file.with_name("draws.csv"), home=home
    ).iloc[0]
    assert f"leading: {row['central']:.4g}\nleading, 5%: {row['p05']:.4g}" in stored


@pytest.mark.slow
def test_an_iris_file_with_unit_roots_is_drawn_beside_the_same_model_in_dynare_s_language(home):
    iris = api.load_model(MODELS / "gaps.model", parameters=MODELS / "gaps.csv")
    data = simulate(load_model(MODELS / "gaps.mod").solve(), iris.observed, 60, seed=0)
    report = api.report(
        {"A": iris.calibrated(data), "B": api.load_model(MODELS / "gaps.mod").calibrated(data)}
    )
    for title in ("Responses to e_i", "One-step forecasts", "Largest shares in the variance of obs_i"):
        numbers = report.numbers(title)
        assert_allclose(numbers["A"], numbers["B"], atol=1e-6)
    assert "long-run shares of obs_y and obs_p in A" in " ".join(report.left_out)


@pytest.mark.slow
def test_a_browser_shows_users_text_as_text_and_unconverged_chains_at_the_top(file, browser):
    file.write_text(LEADING.replace("var x y", f"var x (long_name='{HOSTILE}') y"))
    data = pd.read_csv(file.with_name("data.csv"), index_col=0, converters={"date": pd.Period})
    model = api.load_model(file)
    with pytest.warns(UserWarning, match="has not converged"):
        estimate = model.estimate(data, sampling={"draws": 160, "ess": 160, "rhat": 1.000001, "limit": 1})
    with pytest.warns(UserWarning, match="cannot be relied on"):
        report = api.report({HOSTILE: estimate, "Data": model.calibrated(data, {"rho": 0.3})})
    report.save(path := file.with_suffix(".html"))
    report.plot("One-step forecasts").savefig(io.BytesIO())
    assert_allclose(report.numbers("One-step forecasts").loc["x", "Data"], data["x"])
    page, seen = browser.new_page(), []
    page.on("request", lambda request: seen.append(request.url))
    page.goto(path.as_uri())
    assert seen == [path.as_uri()] and page.locator("img, script").count() == 0
    assert page.inner_text("header .alert").startswith(f"{HOSTILE}: its lines and bands cannot be")
    assert f"{HOSTILE} (NOT converged)" in page.inner_text("#section-3 .key")
    assert HOSTILE in page.inner_text("#section-5 figcaption")
    links = page.eval_on_selector_all("nav a", "links => links.map(link => link.hash)")
    assert len(links) > 20 and all(page.locator(link).count() == 1 for link in links)
