"""Everything about a model, its treatments and its data that is the same for every draw."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from kowhai.models.dsge.model import DsgeModel, correlation_name
from kowhai.models.likelihood.compiled.batch import BatchPlan, Selection, Steady
from kowhai.models.likelihood.compiled.doubling import Timing
from kowhai.models.likelihood.compiled.recursions import FilterData
from kowhai.models.likelihood.compiled.structure import Structure, analyse
from kowhai.models.likelihood.compiled.substitution import find_shortcuts, no_shortcuts
from kowhai.models.likelihood.compiled.tape import Unsuited
from kowhai.models.likelihood.compiled.translation import Recorder, Value, translate
from kowhai.models.likelihood.compiled.trends import EXACT, UnitRoots
from kowhai.models.statespace.filtering import observations, run_filter
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.models.statespace.system import Indices, NamedValues, Names, StateSpace, scale_table
from kowhai.models.statespace.treatments import Treatments, error_name, treat

Entries = dict[tuple[int, int], Value]


def make_batch_plan(
    model: DsgeModel,
    data: pd.DataFrame,
    names: Sequence[str],
    treatments: Treatments,
    fixed: NamedValues,
    presample: int,
    trending: StateSpace | None,
) -> BatchPlan:
    """Raises Unsuited where only the general solver and filter will do.

    `trending` is the solution at typical values, if it has unit roots.
    """
    if model.linearisation.source is None:
        raise Unsuited("its steady state or its policy has to be found by iteration")
    if abs(model.stable_below - 1) > 2e-6:
        raise Unsuited("its qz_criterium moves the line between stable and unstable roots")
    if not len(data.columns) or not set(data.columns) <= set(model.variables):
        raise Unsuited("the data are not simply some of its variables")
    if any(scale.is_sd for scale in treatments.scales):
        raise Unsuited("some shocks are given other sizes by value, and not by scale")
    if model.first_variance and (model.growth or treatments.walks):
        raise Unsuited("it has both lik_init=2 and unit roots")
    if not trending and (present := data.notna().any()).any():
        data = data.loc[:, present]
    recorder = Recorder(len(names))
    values: dict[str, Value] = {**model.values, **fixed, **dict(zip(names, recorder.inputs, strict=True))}
    steady, derivatives = translate(
        model.linearisation.source, [values[p] for p in model.parameters], recorder
    )
    places = zip(model.linearisation.rows, model.linearisation.columns, strict=True)
    jacobian = _non_zero({at: derivatives[i] for i, at in enumerate(places)})
    noisy = tuple(dict.fromkeys([*model.noisy, *treatments.errors]))
    shocks = (*model.shocks, *(walk.shock for walk in treatments.walks), *map(error_name, noisy))
    covariance, correlation = _covariance(model, treatments, noisy, values, recorder)

    n, observed = len(model.variables), [model.variables.index(name) for name in data.columns]
    pattern = np.zeros((n, 3 * n + len(model.shocks)), dtype=bool)
    for at in jacobian:
        pattern[at] = True
    live = np.array([(k, k) in covariance for k in range(len(model.shocks))], dtype=bool)
    structure = analyse(pattern, live, observed)
    unit_roots = _unit_roots(trending, treatments, structure)
    if trending:
        constants = {(i, 3 * n): value for i, value in steady.items() if model.linearisation.constants}
        jacobian = {(i, j + (j >= 3 * n)): value for (i, j), value in jacobian.items()} | _non_zero(constants)
        # A trend that no shock moves has an unknown level, and one that is unseen bears on the others' scale.
        structure = replace(structure, excited=structure.lagged, revealed=structure.lagged)
    if model.first_variance:
        structure = replace(structure, excited=structure.lagged)
    selection = _selection(model, data, treatments, noisy, structure)
    filter_data = _filter_data(data, treatments, shocks, presample, trending, len(selection.added))
    if model.first_variance:
        filter_data = _with_first_variance(filter_data, model, selection)
    if model.trends:
        filter_data = filter_data._replace(invariant=False)
    weights: list[Value] = []
    if not (filter_data.invariant or trending):
        variables, loadings = structure.order()[selection.rows], selection.added[:, : len(treatments.walks)]
        shortcuts, weights = find_shortcuts(jacobian, n, variables, len(observed), loadings, recorder)
        filter_data = filter_data._replace(shortcuts=shortcuts)
    return BatchPlan(
        jacobian=_table(_arrange(jacobian, structure, recorder), recorder),
        variables=n,
        shocks=len(model.shocks),
        timing=_timing(structure, bool(trending)),
        unit_roots=unit_roots,
        steady=_steady(model, data, treatments, steady, structure, bool(trending), recorder),
        covariance=_table(covariance, recorder),
        correlation=_table(correlation, recorder),
        trends=_table(_trends(model, data, values, recorder), recorder),
        selection=selection,
        weights=_table({(0, term): weight for term, weight in enumerate(weights)}, recorder),
        data=filter_data,
        tape=recorder.finish(),
    )


def _non_zero(entries: Entries) -> Entries:
    return {at: value for at, value in entries.items() if value != 0}


def _table(entries: Entries, recorder: Recorder) -> Indices:
    rows = [(*at, recorder.register(value)) for at, value in entries.items()]
    return np.array(rows, dtype=np.int64).reshape(-1, 3)


def _covariance(
    model: DsgeModel,
    treatments: Treatments,
    noisy: Names,
    values: Mapping[str, Value],
    recorder: Recorder,
) -> tuple[Entries, Entries]:
    """The covariance of (shocks, walks' shocks, measurement errors), and the correlations among them."""
    apply, errors = recorder.apply, len(model.shocks) + len(treatments.walks)
    place = {name: i for i, name in enumerate(model.shocks)} | {v: errors + i for i, v in enumerate(noisy)}
    covariance: Entries = {}
    for name in (*model.shocks, *model.noisy):
        recorder.require(apply("greater_equal", values[name], 0.0))
        covariance[place[name], place[name]] = apply("multiply", values[name], values[name])
    for i, walk in enumerate(treatments.walks, len(model.shocks)):
        covariance[i, i] = walk.sd**2
    for name, sd in treatments.errors.items():
        at = place[name], place[name]
        covariance[at] = apply("add", covariance.get(at, 0.0), sd**2)
    correlation: Entries = {}
    for first, second in model.correlations:
        i, j, value = place[first], place[second], values[correlation_name(first, second)]
        correlation[i, j] = correlation[j, i] = value
        covariance[i, j] = covariance[j, i] = apply(
            "multiply", value, apply("multiply", values[first], values[second])
        )
    return _non_zero(covariance), _non_zero(correlation)


def _arrange(jacobian: Entries, structure: Structure, recorder: Recorder) -> Entries:
    """From [lag | now | lead | shock] = 0 to the solver's now = [lead | lag | shock], in its order."""
    order, n = structure.order(), len(structure.equations)
    rows = np.argsort(structure.equations[order])
    sources = [*(n + order), *(2 * n + order[structure.led[order]]), *order[structure.lagged[order]]]
    columns = {int(source): column for column, source in enumerate(sources)}
    return {
        (int(rows[i]), columns.get(j, len(sources) + j - 3 * n)): (
            value if n <= j < 2 * n else recorder.apply("subtract", 0.0, value)
        )
        for (i, j), value in jacobian.items()
    }


def _unit_roots(trending: StateSpace | None, treatments: Treatments, structure: Structure) -> UnitRoots:
    if trending is None:
        return UnitRoots(np.zeros((0, 0)), 1)
    start, order = unconditional_start(trending), structure.order()
    if treatments.walks:
        raise Unsuited("it has both unit roots and drifting means")
    lagged = order[structure.lagged[order]]
    basis = np.linalg.qr(start.diffuse[lagged])[0]
    change = basis.T @ trending.transition[np.ix_(lagged, lagged)] @ basis - np.eye(basis.shape[1])
    if np.abs(change @ change).max() > EXACT:
        raise Unsuited("it has roots on the unit circle that are not those of levels and their growth")
    depth = 1 if np.abs(change).max() < EXACT else 2
    if depth == 2 and any(start.trending[trending.position(name)] for name in treatments.means):
        raise Unsuited("it sets the mean of a variable that has a unit root")
    return UnitRoots(np.array(basis, order="C"), depth)


def _timing(structure: Structure, trending: bool) -> Timing:
    order = structure.order()
    middle = int((~structure.exogenous).sum())
    inner = int((structure.lagged & ~structure.exogenous).sum())
    led = np.flatnonzero(structure.led[order])
    # Any matrix without a pattern will do, and this one is the same on every machine.
    guess = np.sin(np.arange(1.0, len(led) * inner + 1) ** 2).reshape(len(led), inner) / (2 + inner)
    guess[led >= middle] = 0
    return Timing(led, middle - inner, middle, middle - inner + int(structure.lagged.sum()), guess, trending)


def _steady(
    model: DsgeModel,
    data: pd.DataFrame,
    treatments: Treatments,
    steady: Mapping[int, Value],
    structure: Structure,
    trending: bool,
    recorder: Recorder,
) -> Steady:
    order = structure.order()
    rows, places = np.argsort(structure.equations[order]), np.argsort(order)
    given = {} if model.linearisation.constants else steady
    is_solved = model.linearisation.constants
    constants = {(int(rows[i]), 0): value for i, value in steady.items() if is_solved and not trending}
    observed = {name: model.variables.index(name) for name in data.columns}
    means: Entries = {
        (0, j): treatments.means.get(name, given.get(i, 0.0)) for j, (name, i) in enumerate(observed.items())
    }
    solved = [places[i] if is_solved and name not in treatments.means else -1 for name, i in observed.items()]
    return Steady(
        _table(means, recorder), _table(_non_zero(constants), recorder), np.array(solved, dtype=np.int64)
    )


def _selection(
    model: DsgeModel, data: pd.DataFrame, treatments: Treatments, noisy: Names, structure: Structure
) -> Selection:
    order, walks, m = structure.order(), treatments.walks, len(data.columns)
    lagged = order[structure.lagged[order]]
    states = np.flatnonzero((structure.excited & structure.revealed)[lagged])
    rows = np.argsort(order)[[*map(model.variables.index, data.columns), *lagged[states]]]
    added = np.zeros((len(rows) + len(walks), len(walks) + len(noisy)))
    added[len(rows) :, : len(walks)] = np.eye(len(walks))
    loadings = [*(walk.loadings for walk in walks), *({name: 1.0} for name in noisy)]
    for i, j in product(range(m), range(len(loadings))):
        added[i, j] = loadings[j].get(data.columns[i], 0.0)
    return Selection(rows, states, added)


def _filter_data(
    data: pd.DataFrame,
    treatments: Treatments,
    shocks: Names,
    presample: int,
    trending: StateSpace | None,
    rows: int,
) -> FilterData:
    values, scales = observations(data), scale_table(treatments.scales, shocks, data.index)
    walks = np.array([walk.initial_sd**2 for walk in treatments.walks], dtype=float)
    invariant = not (np.isnan(values).any() or (scales != 1).any() or len(walks) or trending)
    diffuse_quarters = 0
    if trending:
        is_diffuse = np.isinf(run_filter(treat(trending, treatments), data).predicted_variance)
        revealing = np.flatnonzero((is_diffuse & ~np.isnan(values)).any(axis=1))
        diffuse_quarters = int(revealing.max(initial=-1)) + 1
    return FilterData(
        values, scales, presample, walks, invariant, diffuse_quarters, np.zeros((0, 0)), no_shortcuts(rows)
    )


def _with_first_variance(data: FilterData, model: DsgeModel, selection: Selection) -> FilterData:
    """In the first quarter the stated variance replaces all but the measurement errors."""
    scales = data.scales.copy()
    scales[:1, : len(model.shocks)] = 0
    first = model.first_variance * np.equal.outer(selection.rows, selection.rows)
    return data._replace(scales=scales, invariant=False, first=first)


def _trends(model: DsgeModel, data: pd.DataFrame, values: Mapping[str, Value], recorder: Recorder) -> Entries:
    """What observation_trends adds to the observed variables' levels and slopes."""
    if model.trends is None:
        return {}
    slopes, _ = translate(model.trends.source, [values[name] for name in model.parameters], recorder)
    entries: Entries = {}
    for column, name in enumerate(data.columns):
        if name in model.trends.variables:
            slope = slopes[model.trends.variables.index(name)]
            entries |= {
                (0, column): recorder.apply("multiply", slope, model.trends.before),
                (1, column): slope,
            }
    return entries
