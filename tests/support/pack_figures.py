"""Comparing every figure that a browser shows of a pack with the warehouse, by plain SQL on its views.

A chart, a table or a sentence with a number in it fails unless there is a rule for it here.
"""

import json
import re
import sqlite3
from contextlib import closing
from functools import cache, cached_property

import numpy as np
import pandas as pd

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.review.answers import store_answers
from kowhai.tasks.versions.read import open_version

RATE, INFLATION, GROWTH = KEY = "policy_rate", "cpi_inflation_annual", "gdp_growth_annual"
BUILT_IN = {
    "Forecast": "judgment",
    "Model alone": "baseline",
    "With near-term forecasts": "informed",
    "Market track": "market",
    "BVAR track": "bvar",
    "Published track": "published",
    "Constant rate": "constant",
    "The model's rule": "model rule",
}
EVENTS = {
    "above the target": "above_band",
    "inside the target": "inside_band",
    "below the target": "below_band",
    "a recession": "recession_by_then",
    "lower bound": "lower_bound_by_then",
}
N, Q = r"([-+]?\d+(?:\.\d+)?)", r"(\d{4}Q\d)"
READ = """() => {
    const all = (node, query) => [...node.querySelectorAll(query)];
    const text = (node, query) => node.querySelector(query)?.textContent ?? "";
    const cells = row => all(row, "th, td").flatMap(cell => Array(cell.colSpan).fill(cell.textContent));
    return {
        charts: all(document, "figure").map(node => [
            text(node.closest(".panel"), "h3"), text(node, "b"), text(node, "figcaption span"),
            all(node, "title").map(each => each.textContent)]),
        tables: all(document, ".table").map(node => [
            text(node, "h3"), all(node, "thead tr").map(cells), all(node, "tbody tr").map(cells)]),
        entries: all(document, ".entry").map(node => [
            text(node.parentNode, "h3"), text(node, "h4"), text(node, ".says"), text(node, ".effect")]),
        paragraphs: all(document, ":is(section, .panel, .table, .entries) > p:not(.alert)")
            .map(node => node.textContent),
    };
}"""


def agrees(shown, value):
    """Whether the text is the value, as far as its decimals go. A blank is a value that is missing."""
    if shown == "" or pd.isna(value):
        return shown == "" and pd.isna(value)
    return abs(float(shown) - value) <= 0.5 * 10.0 ** -len(shown.partition(".")[2]) + 1e-9


def scenario_of(label):
    label, by_policy, _ = label.partition(", policy only")
    name = BUILT_IN.get(label) or re.fullmatch("“(.*)”", label)[1]
    return name + "-policy" * bool(by_policy)


class Audit:
    """One version's pack against its rows. `count` is how many figures have been compared."""

    def __init__(self, home, name, last=None, targets=()):
        """`last` is the version that it should be compared with, and `targets` any new ones by quarter."""
        self.home, self.name, self.last, self.targets, self.count = home, name, last, dict(targets), 0
        self.rows, self.quarters = cache(self._rows), cache(self._quarters)
        self.origin = pd.Period(name.partition("@")[0][-10:], "Q")
        version = open_version(Workspace(home).warehouse, name)
        assert store_answers(version, "desk")[1] == []
        self.recipes = version.inputs.round.country.series
        described = self.rows("variables", model="nzsim").set_index("variable")
        self.variables = {label: name for name, label in described["label"].items()}
        self.variables |= {"CPI inflation": INFLATION, "GDP growth": GROWTH}

    def check(self, page):
        shown = page.evaluate(READ)
        for panel, title, unit, hovers in shown["charts"]:
            lines = [hover.split("\n") for hover in hovers]
            drawn = {(row, *line.rsplit(": ", 1)) for row, *rest in lines for line in rest}
            assert drawn, title
            self._chart(panel, self.variables.get(title), unit, drawn)
        for title, headings, rows in shown["tables"]:
            columns = pd.MultiIndex.from_arrays(headings) if len(headings) > 1 else headings[0]
            self._table(title, pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], columns[1:]))
        for entry in shown["entries"]:
            self._entry(*entry)
        for paragraph in shown["paragraphs"]:
            for sentence in re.split(r"(?<=\.) (?=[A-Z*])", paragraph):
                self._sentence(sentence)
        return self.count

    def same(self, shown, value, *where):
        assert agrees(shown, value), (shown, value, *where)
        self.count += shown != ""

    def sql(self, text, **values):
        with closing(sqlite3.connect(self.home / "warehouse.db")) as connection:
            return pd.read_sql(text, connection, params=values)

    def _rows(self, view, of=None, **wanted):
        round, version = (of or self.name).split("@")
        conditions = "".join(f" AND {column} = :{column}" for column in wanted)
        text = f"SELECT * FROM v_{view} WHERE round = :round AND version = :version{conditions}"
        return self.sql(text, round=round, version=int(version), **wanted)

    def path(self, variable, scenario="judgment", model="nzsim", column="central", of=None):
        rows = self.rows("forecasts", of, variable=variable, scenario=scenario, model=model)
        return rows.set_index("period")[column]

    def released(self, variable):
        return self.rows("history", model="data", variable=variable).set_index("period")["value"].dropna()

    def known(self, variable):
        return self.released(variable).combine_first(self.path(variable))

    def chance(self, event, quarter, scenario="judgment"):
        rows = self.rows("probabilities", model="nzsim", scenario=scenario, event=event, period=quarter)
        return 100 * rows["probability"].item()

    def edges(self, quarter):
        target = [2, *(value for start, value in sorted(self.targets.items()) if start <= quarter)][-1]
        return target - 1, target + 1

    @cached_property
    def causes(self):
        rows = self.rows("changes")
        names = {"series": "", "judgment": ""}
        return rows[rows["variable"].isin(KEY)].astype(dict.fromkeys(names, object)).fillna(names)

    @cached_property
    def shocks(self):
        ahead = self.rows("headline_shocks")
        rows = pd.concat([ahead, self.rows("decompositions", model="nzsim")])
        first = ahead.groupby("variable")["period"].min()
        return rows[rows["scenario"].isna() | (rows["period"] < rows["variable"].map(first))]

    @cached_property
    def errors(self):
        text = """SELECT * FROM v_round_errors
            WHERE model = 'nzsim' AND scenario = 'judgment' AND against = 'latest'"""
        return self.sql(text)

    def change(self, variable, quarter):
        return self.path(variable)[quarter] - self.path(variable, of=self.last)[quarter]

    def _chart(self, panel, variable, unit, drawn):
        stacked = {}
        for row, label, shown in drawn:
            value = self._point(panel, variable, unit, row, label)
            if label == "Other":
                stacked.setdefault(row, []).append(float(shown))
                continue
            self.same(shown, value, panel, variable, row, label)
            stacked.setdefault(row, []).append(-value if label == "Total" else value)
        if any(label == "Total" for _, label, _ in drawn):
            assert max(abs(sum(parts)) for parts in stacked.values()) <= 0.0051, panel
        elif variable is None:
            split = self.rows("judgment_split", model="nzsim").groupby("scenario")["chi2"].sum()
            assert all(abs(sum(parts) - split[scenario_of(row)]) <= 0.0051 for row, parts in stacked.items())
        if any(label == "Forecast" for _, label, _ in drawn):
            assert {row for row, label, _ in drawn if label == "Forecast"} == set(self.path(variable).index)

    def _point(self, panel, variable, unit, row, label):
        if label == "Other":
            return None
        if label == "Released":
            return self.released(variable)[row]
        if label == "Model's estimate":
            assert self.released(variable).empty
            past = self.rows("scenario_history", model="nzsim", scenario="judgment", variable=variable)
            return past.set_index("period")["value"][row]
        if label.endswith("target band"):
            return self.edges(row)[label.startswith("Top")]
        if label == "Last round":
            return self.path(variable, of=self.last)[row]
        if label.startswith("Made in "):
            assert label == f"Made in {self.origin - 1}"
            return self.path(variable, of=self.last)[row]
        percentile = f"p{int(label.partition('th')[0]):02}" if label.endswith("percentile") else None
        if panel.startswith("Responses"):
            responses = self.rows("responses", model="nzsim", shock="e_r", variable=variable)
            return responses.set_index("horizon")[percentile or "central"][int(row)]
        if percentile:
            return self.path(variable, column=percentile)[row]
        if panel == "The shocks behind the forecast":
            base = float(re.search(N, unit)[1])
            if label == "Total":
                return self.known(variable)[row] - base
            parts = self.shocks.query("variable == @variable and period == @row").set_index("shock_group")
            return parts["value"].get(group_of(label), 0.0) - base * (group_of(label) == "steady_state")
        if panel == "The change since last round":
            if label == "Total":
                return self.change(variable, row)
            cause = {"Revised data": "data_revisions", "New estimates": "parameters"}.get(label)
            cause = cause or label.lower().replace(" ", "_")
            return self.causes.query("variable == @variable and period == @row and cause == @cause")[
                "value"
            ].sum()
        if variable is None:
            split = self.rows("judgment_split", model="nzsim", scenario=scenario_of(row), label=label)
            return split["chi2"].sum()
        if label == "Forecast":
            return 0.0 if panel.startswith("Differences") else self.path(variable)[row]
        if panel.startswith("Differences"):
            return self.rows("differences", scenario=scenario_of(label), variable=variable, period=row)[
                "difference"
            ].item()
        if "outside paths" in panel:
            return self.rows("tracks", track=scenario_of(label), period=row)["value"].item()
        if "each forecaster" in panel:
            return self.path(variable, "baseline", label.lower().partition(" ")[0])[row]
        by_policy = "-policy" * (panel.endswith("choices of policy") and label != "Model alone")
        return self.path(variable, scenario_of(label) + by_policy)[row]

    def _table(self, title, table):
        rules = {
            "The forecast in figures|Every variable": self._forecast_table,
            "The largest causes|Every surprise.*": self._parts,
            "The options in figures": lambda table: self._scenarios(table, "forecasts", "central"),
            "Differences from the forecast, in figures": lambda table: self._scenarios(
                table, "differences", "difference"
            ),
            "The loss of each rate path, by the weights of the scenario “(.*)”": self._losses,
            "Chances, in percent": self._chances,
            "The size of our errors": self._scores,
            "The causes of last round's errors": self._error_causes,
            "Assumptions": self._assumptions,
            "How much judgment each scenario needs|Ranges and probabilities": self._sizes,
            "Weights in the pool, a year ahead": self._weights,
            "Convergence": self._convergence,
            "Priors against posteriors in NZSIM": self._estimates,
            "Validation": self._validation,
            "Data vintages": self._vintages,
            "Satellite equations": lambda table: self._among(table["Equation"], "assumptions", "description"),
            "Notices": lambda table: None,  # in the words that were stored
        }
        ((found, rule),) = [(found, rules[each]) for each in rules if (found := re.fullmatch(each, title))]
        rule(table, *found.groups())

    def _cells(self, table, value):
        for label, row in table.iterrows():
            for column, shown in row.items():
                self.same(shown, value(label, column), label, column)

    def _among(self, texts, view, column):
        assert set(texts) <= set(self.rows(view)[column])

    def _quarters(self, variable, of):
        """Each quarter's value and mark: a release, or else the forecast, or else a reading of the past."""
        own = {"model": "nzsim", "variable": variable}
        sources = (
            ("*", self.rows("history", of, model="data", variable=variable)),
            ("", self.rows("forecasts", of, scenario="judgment", **own).rename(columns={"central": "value"})),
            ("e", self.rows("scenario_history", of, scenario="judgment", **own)),
            ("e", self.rows("history", of, **own)),
        )
        found = {}
        for mark, rows in reversed(sources):
            found |= {at: (value, mark) for at, value in zip(rows["period"], rows["value"], strict=True)}
        return found

    def _figure(self, variable, period, of):
        """A quarter's or a calendar year's value and mark. A year's growth is worked out from the level."""
        if "Q" in period:
            return self.quarters(variable, of).get(period, (np.nan, ""))
        values, marks = zip(*(self._figure(variable, f"{period}Q{each}", of) for each in "1234"), strict=True)
        mark = "*" if set(marks) == {"*"} else "+" if "*" in marks else "" if "" in marks else "e"
        level = re.sub("_(growth|inflation)_(annual|quarterly)", "_level", variable)
        if level == variable:
            return np.mean(values), mark
        levels = np.array([self._figure(level, f"{period}Q{each}", of)[0] for each in "1234"])
        before = levels / (1 + np.array(values) / 100)
        ratio = levels.sum() / before.sum() if variable.endswith("annual") else levels[-1] / before[0]
        return 100 * (ratio - 1), mark

    def _forecast_table(self, table):
        for label, row in table.iterrows():
            if label != "Last round":
                names = [name for name in self.variables if f"{label}, ".startswith(f"{name}, ")]
                variable = self.variables[max(names, key=len)]
            for (span, period), shown in row.items():
                assert span == ("Quarters" if "Q" in period else "Calendar years")
                value, mark = self._figure(variable, period, self.last if label == "Last round" else None)
                figure = shown.rstrip("*+e")
                assert shown == figure + mark * (label != "Last round" and figure != ""), (variable, period)
                self.same(figure, value, label, period)

    def _parts(self, table):
        places = [(self.variables[label], at) for label, at in table.columns if label != "Release"]
        keys = ["cause", "series", "judgment"]
        effects = self.causes.pivot_table("value", keys, ["variable", "period"], "sum")[places]
        facts = self.causes.drop_duplicates(keys).set_index(keys)
        left = np.array([self.change(*place) for place in places])
        for label, row in table.iterrows():
            if label == "Total":
                values = [self.change(*place) for place in places]
            elif label == "All else":
                values = left
            else:
                part = self._part_named(label, effects.index)
                values, left = effects.loc[part], left - effects.loc[part].to_numpy()
                for column, shown in row.items():
                    if column[0] == "Release":
                        fact = facts.loc[part]
                        self.same(
                            shown, fact[column[1].lower()] if pd.notna(fact["surprise"]) else None, label
                        )
            for shown, value in zip(row.iloc[-len(places) :], values, strict=True):
                self.same(shown, value, label)
        assert "All else" in table.index or np.abs(left).max() < 0.005

    def _part_named(self, label, parts):
        """The cause, series and judgment that a row's or a sentence's words stand for."""
        words = re.sub(r" \(\d{4}Q.*", "", label).lower()
        words = re.sub("^(news of|revisions to) the", r"\1", words)
        series = {recipe.label.lower(): name for name, recipe in self.recipes.items()}
        wanted = {
            "time passing": ("new_data", "(time passing)"),
            "the ageing of earlier judgments": ("new_data", "(judgments ageing)"),
            "other inputs": ("new_data", "(other)"),
            "the new published projections": ("new_data", "published projections"),
            "the new estimates of the model": ("parameters", ""),
            **{f"revisions to {label}": ("data_revisions", name) for label, name in series.items()},
            **{f"news of {label}": ("new_data", name) for label, name in series.items()},
        }
        if judgment := re.search("“(.*)”", label):
            return next(part for part in parts if part[2] == judgment[1])
        if track := re.fullmatch(r"(?:the new|having no) (\w+) (?:track|rate)", words):
            return "new_data", f"{track[1]} track", ""
        return *wanted[words], ""

    def _scenarios(self, table, view, column):
        def value(label, place):
            wanted = {
                "scenario": scenario_of(label),
                "variable": self.variables[place[0]],
                "period": place[1],
            }
            return self.rows(view, model="nzsim", **wanted)[column].item()

        self._cells(table, value)

    def _losses(self, table, scenario):
        def value(label, place):
            (group, name), wanted = (
                place,
                {"model": "nzsim", "scenario": scenario, "candidate": scenario_of(label)},
            )
            if name in ("Days to come", "Total"):
                return self.rows("losses", **wanted)["loss" if name == "Total" else "rate_now"].item()
            if group == "Loss":
                return self.rows("loss_split", **wanted, term=self.variables.get(name, "smoothing"))[
                    "loss"
                ].item()
            return self.rows("candidate_paths", **wanted, variable=RATE, period=name)["value"].item()

        self._cells(table, value)
        assert table["Loss", "Total"].astype(float).is_monotonic_increasing

    def _chances(self, table):
        def value(label, quarter):
            own = re.search("“(.*?)”", label)
            return self.chance(
                own[1] if own else next(EVENTS[each] for each in EVENTS if each in label), quarter
            )

        self._cells(table, value)

    def _scores(self, table):
        for label, row in table.iterrows():
            variable, horizon = self.variables[label], int(row["", "Quarters ahead"])
            errors = self.errors[(self.errors["variable"] == variable) & (self.errors["horizon"] == horizon)]
            ours = [len(errors), errors["error"].mean(), (errors["error"] ** 2).mean() ** 0.5]
            for shown, value in zip(row["Our errors"], ours, strict=True):
                self.same(shown, value, label)
            if len(row) > 4:
                (period,), (outcome,) = errors["period"], errors["outcome"]
                published = self._published(variable, period)
                theirs = [1, ours[2], abs(published - outcome)] if pd.notna(published) else [0, None, None]
                for shown, value in zip(row["Against the published forecast"], theirs, strict=True):
                    self.same(shown, value, label)

    def _published(self, variable, period):
        if variable == RATE:
            return self.rows("tracks", self.last, track="published", period=period)["value"].item()
        text = """SELECT value FROM v_series WHERE series_id = :id AND kind = 'projection'
            AND period = :period AND published <= :day ORDER BY published DESC LIMIT 1"""
        series = {INFLATION: "mps.papc", GROWTH: "mps.gdpapc"}[variable]
        return self.sql(text, id=series, period=period, day=self.last.partition("@")[0][-10:])["value"].max()

    def _error_causes(self, table):
        causes = self.rows("error_causes")
        named = {"Judgment": "judgment", "Near-term": "conditions", "Data revisions": "data_revisions"}
        named |= {"What the model": "assumptions", "The starting point": "starting_point"}
        for heading, column in table.items():
            label, period = heading.rsplit(", ", 1)
            variable = self.variables[label]
            parts = causes.query("variable == @variable and period == @period")
            left = error = self.path(variable, of=self.last)[period] - self.released(variable)[period]
            for name, shown in column.items():
                if name.startswith("Later shocks: "):
                    value = parts.loc[
                        parts["shock_group"] == group_of(name.partition(": ")[2]), "value"
                    ].sum()
                elif name in ("Error", "All else"):
                    value = error if name == "Error" else left
                else:
                    cause = next(named[each] for each in named if name.startswith(each))
                    value = parts.loc[parts["cause"] == cause, "value"].sum()
                self.same(shown, value, heading, name)
                left -= value

    def assumed(self, name):
        """In the forecast, and in the model alone."""
        row = self.rows("assumptions", model="nzsim", name=name).iloc[0]
        return self.path(name).get(str(self.origin), row["used"]), row["value"]

    def _assumptions(self, table):
        def value(label, place):
            name, (group, column) = label.partition(",")[0].lower().replace(" ", "_"), place
            if group == "Value":
                return self.assumed(name)[column == "Model alone"]
            moved = self.rows("sensitivities", model="nzsim", assumption=name)
            if column == "Raised by":
                return moved["change"].iloc[0]
            return moved.set_index(["variable", "period"])["value"][self.variables[column], group[-6:]]

        self._cells(table, value)

    def _sizes(self, table):
        columns = {"Values set": "tunes", "Chi-square": "chi2"}
        for label, row in table.iterrows():
            stored = self.rows("judgment_size", model="nzsim", scenario=scenario_of(label)).iloc[0]
            for column, shown in row.drop("Rank", errors="ignore").items():
                self.same(
                    shown, stored[columns.get(column) or column.lower().replace(" ", "_")], label, column
                )
            ranked = f"{stored['chi2_rank']} of {stored['earlier_rounds'] + 1}"
            assert row.get("Rank") in (None, ranked if stored["earlier_rounds"] else "none like it")

    def _weights(self, table):
        weights = self.rows("pool_weights", horizon=4).set_index(["model", "variable"])["weight"]
        self._cells(
            table, lambda label, column: weights.get((label.lower().split()[0], self.variables[column]))
        )

    def _convergence(self, table):
        for label, row in table.iterrows():
            estimates, fit = (self.rows(view, model=label.lower()) for view in ("estimates", "fits"))
            self.same(row["Largest R-hat"], estimates["rhat"].max())
            self.same(row["Fewest effective draws"], estimates["ess"].min())
            assert (row["Converged"] == "Yes") == fit["converged"].item()

    def _estimates(self, table):
        stored = self.rows("estimates", model="nzsim")
        columns = ["prior_mean", "prior_p05", "prior_p95", "mean", "p05", "p95"]
        for shown, value in zip(table.to_numpy().ravel(), stored[columns].to_numpy().ravel(), strict=True):
            self.same(shown, value)

    def _validation(self, table):
        checks = self.rows("checks", stage="data")
        self.same(table["Passed"]["Data"], checks["passed"].sum())
        self.same(table["Made"]["Data"], len(checks))

    def _vintages(self, table):
        stored = self.rows("sources")
        assert set(table["Published"].items()) == set(zip(stored["file"], stored["published"], strict=True))

    def _entry(self, title, heading, says, effect):
        column = "scenario" if title.startswith("The ") else "judgment_id"
        rows = self.rows("judgments", **{column: heading[1:-1]})
        typed = [re.findall(r"\d+(?:\.\d+)?", json.dumps(json.loads(each))) for each in rows["definition"]]
        given = {round(float(each) * scale, 9) for found in typed for each in found for scale in (1, 100)}
        said = re.findall(r"(?<![\dQ.])\d+(?:\.\d+)?(?![\dQ])", says.replace("for up to 8 quarters", ""))
        assert set(map(float, said)) <= given, says
        self.count += len(said)
        effects = self.rows("judgment_effects", model="nzsim", **{column: heading[1:-1]})
        for quarter, shown in re.findall(rf"the output gap in {Q} by {N}", effect):
            gaps = effects[(effects["variable"] == "output_gap") & (effects["period"] == quarter)]
            assert any(agrees(shown, gap) for gap in gaps["value"]), effect
        for otherwise, quarter, held in re.findall(rf"would be {N} in {Q}, and not {N}", effect):
            (variable,) = rows.loc[rows["kind"] == "path", "variable"].unique()
            moved = effects[(effects["variable"] == variable) & (effects["period"] == quarter)]
            value = self.path(variable, moved["scenario"].item())[quarter]
            self.same(held, value, effect)
            self.same(otherwise, value - moved["value"].item(), effect)
        for label, shown, quarter in re.findall(rf"[:;] (.*?) {N} in {Q}", effect):
            own = effects[effects["variable"] == self.variables[label]].set_index("period")
            peaks = [each["value"] for _, each in own.groupby("judgment_id")]
            assert any(agrees(shown, each[quarter]) and each.abs().idxmax() == quarter for each in peaks), (
                effect
            )
            self.count += 1

    def _sentence(self, sentence):
        unnamed = re.sub(r"90-day|\S+@\d+|\d{4}Q\d|“.*?”|\d+ [A-Z]\w+ \d{4}|\d{4}-\d\d-\d\d", "", sentence)
        if not re.search(r"\d", unnamed):
            return
        for pattern, expected in self._sentences().items():
            if found := re.fullmatch(pattern, sentence):
                for shown, value in expected(*found.groups()):
                    self.same(shown, value, sentence)
                return
        raise AssertionError(f"No rule checks the figures of: {sentence}")

    def _named(self, words):
        names = {"cash rate": RATE, "CPI": INFLATION, "GDP": GROWTH, "unemployment": "unemployment_rate"}
        return next(names[each] for each in names if each in words)

    def _sentences(self):
        """Each pattern's groups give pairs of a figure as shown and its value."""

        def outlook(name, was, when, ahead):
            variable = self._named(name)
            assert when == self.released(variable).index[-1]
            later = [(shown, self.path(variable)[at]) for shown, at in re.findall(f"{N} in {Q}", ahead)]
            return [(was, self.released(variable)[when]), *later]

        def band(words):
            steps = re.findall(rf"{N} to {N}(?: percent)?(?: from {Q})?", words)
            assert [at for *_, at in steps[1:]] == [at for at in self.targets if at > str(self.origin)]
            return [
                pair
                for *edges, at in steps
                for pair in zip(edges, self.edges(at or str(self.origin)), strict=True)
            ]

        def against(rate, quarter, others):
            tracks = re.findall(rf"{N} on the (\w+) track", others)
            stored = [
                (shown, self.rows("tracks", track=name, period=quarter)["value"].item())
                for shown, name in tracks
            ]
            return [(rate, self.path(RATE)[quarter]), *stored]

        def rule_of_thumb(side, size, lag):
            rows = self.rows("responses", model="nzsim", shock="e_r").set_index(["variable", "horizon"])[
                "central"
            ]
            assert side == "lowers" and rows[INFLATION].idxmin() == int(lag)
            return [(size, -0.25 * rows[INFLATION].min() / rows[RATE].max())]

        def revised(name, quarter, size, side):
            self.place = self._named(name), quarter
            changes = self.path(self.place[0]) - self.path(self.place[0], of=self.last)
            assert changes[str(self.origin) :].abs().idxmax() == quarter
            return [(size, self.change(*self.place) * (1 if side == "higher" else -1))]

        def main_causes(words):
            at = self.causes[
                (self.causes["variable"] == self.place[0]) & (self.causes["period"] == self.place[1])
            ]
            parts = at.query("cause != 'total'").groupby(["cause", "series", "judgment"])["value"].sum()
            said = re.findall(rf"main (?:cause|offset) is (.*?) \({N}\)", words)
            assert self._part_named(said[0][0], parts.index) == (parts * self.change(*self.place)).idxmax()
            return [(shown, parts[self._part_named(label, parts.index)]) for label, shown in said]

        def outcome(name, quarter, was, forecast):
            variable = self._named(name)
            return [
                (was, self.released(variable)[quarter]),
                (forecast, self.path(variable, of=self.last)[quarter]),
            ]

        def chances(words, *events):
            for (side, shown), event in zip(
                re.findall(rf"(under |over |){N} percent", words), events, strict=True
            ):
                chance = self.chance(event, year_ahead)
                assert not side or (chance < 1 if side == "under " else chance > 99)
                yield from [] if side else [(shown, chance)]

        def assumed(name, *shown):
            return zip(shown, self.assumed(name.removeprefix("the ").replace(" ", "_")), strict=False)

        def judged(name, *shown):
            rows = self.rows("assumptions", model="nzsim", name=name.removeprefix("the ").replace(" ", "_"))
            return zip(shown, rows[["used", "value"]].iloc[0], strict=True)

        def in_headline(count):
            rows = self.rows("judgments", scenario="judgment").query("kind != 'event'")
            rows = rows[~rows["action"].isin(["withdrawn", "expired", "retired"])]
            mine = [json.loads(each).get("models") in ([], ["nzsim"]) for each in rows["definition"]]
            return [(count, rows[mine]["judgment_id"].nunique())]

        def errors_known(label, count):
            return [
                (count, self.rows("pool_weights", horizon=4, variable=self.variables[label])["errors"].max())
            ]

        def floor(shown):
            judged = self.rows("judgments", scenario="judgment", kind="lower_bound")["value"]
            return [(shown, [0.25, *judged][-1])]

        year_ahead = str(self.origin + 4)
        return {
            rf"(.*) (?:was|averaged) {N} percent in {Q}, and is forecast to \w+ (.*)": outlook,
            r"The target band is (.*)": band,
            rf"The forecast is from NZSIM, with {N} judgments?, listed below\.": in_headline,
            rf"Judgment sets (.*) at {N} .*, where the model has {N}\.": judged,
            rf"The forecast puts (.*) at {N} .*": assumed,
            rf"(.*) has moved most in {Q}, where it is {N} points (higher|lower)\.": revised,
            r"(The main cause is .*)": main_causes,
            rf"The forecast has .* at {N} percent in {Q}(.*)": against,
            rf"In NZSIM, .* 0.25 points .* (\w+) inflation by at most {N} .* after {N} .*": rule_of_thumb,
            rf"The 90% band for inflation in {Q} runs from {N} to {N} percent\.": lambda at, low, high: [
                (low, self.path(INFLATION, column="p05")[at]),
                (high, self.path(INFLATION, column="p95")[at]),
            ],
            r"The chance that it is above the target band then is (.*)": lambda words: chances(
                words, "above_band", "below_band"
            ),
            r"The chance of a recession between now and then is (.*)": lambda words: chances(
                words, "recession_by_then"
            ),
            rf"The lower bound is {N} percent\.": floor,
            rf"The record has the forecasts of {N} earlier quarter\.": lambda count: [(count, 1)],
            rf"(.*) in {Q} was {N} percent, against {N} in the round of .*": outcome,
            rf"(.*): learnt from up to {N} past errors? .*": errors_known,
            r"The \w+ track is from .*|The near-term forecast uses .*": list,  # as they were stored
            r"Optimal policy under .*|Each quarter counts for .*": list,  # as in the entries
            r"Modesty above 2 .*|Rank 1 is .*|.* for up to 8 quarters .*|.* at least 8 errors .*": list,
        }


def group_of(label):
    """The group of shocks that a label stands for."""
    named = {
        "trends and one-offs": "steady_state",
        "start of the sample": "initial_state",
        "noise in the data": "measurement",
        "monetary policy": "policy",
        "the past, read again": "history_reread",
        "ranges and probabilities": "soft_tunes",
    }
    return named.get(label.lower()) or label.lower().replace(" ", "_")
