"""What the lists in a judgment's form offer, in one version's own words."""

from collections.abc import Iterable

from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.forecasters.indicators import INDICATORS
from kowhai.tasks.judgment.fields import ANTICIPATED, SURPRISE
from kowhai.tasks.judgment.lineage import judged_scenarios
from kowhai.tasks.judgment.wording import capitalised, in_words, track_name
from kowhai.tasks.pack.annex.judgment import assumed_values
from kowhai.tasks.pack.source import PackSource

_FIXED = {
    "regime": {"": "Commitment", "discretion": "Discretion"},
    "units": {"": "Standard deviations", "model": "The model's units"},
    "fan": {"": "The default", "held": "Held in every path", "information": "Information", "free": "Free"},
}


def choices(source: PackSource, kind: str, key: str) -> dict[str, str]:
    """Return the label of each value that a key may take. The empty one leaves the key at its default."""
    model, ahead = source.round.lead, quarters(source)
    if key in ("variable", "weights"):
        return {"": "Choose…", **variables(source)}
    if key == "name":
        return {"": "Choose…", **_names(source, kind)}
    if key == "shocks":
        sets = sorted(model.shock_sets, key=lambda name: name not in model.fitted.shocks.standard_sets)
        return {"": "The usual shocks", **_shocks(source, sets)}
    if key == "timing":
        announced = {quarter: f"Announced in {quarter}" for quarter in ahead[1:]}
        return {"": "As surprises", ANTICIPATED: "Announced now", **announced}
    if key == "track":
        tracks = [*source.round.context.tracks, INDICATORS, *source.country.forecasts]
        return {"": "Nothing", **{name: capitalised(track_name(name)) for name in tracks}}
    if key == "models":
        return {"": "Every model", **{name: source.model_label(name) for name in source.models}}
    return _FIXED.get(key) or {"": "The default", **{quarter: quarter for quarter in ahead}}


def as_offered(typed: dict[str, str]) -> dict[str, str]:
    """Return what is typed, less the values that the lists offer as their default."""
    defaults = {"timing": SURPRISE, "regime": "commitment", "units": "sd"}
    return {box: text for box, text in typed.items() if defaults.get(box) != text}


def variables(source: PackSource) -> dict[str, str]:
    """Return the label and unit of each variable of the headline's model, the key ones first."""
    names = dict.fromkeys([*KEY_VARIABLES, *source.round.lead.fitted.measures])
    return {name: ", ".join(filter(None, [source.label(name), source.unit(name)])) for name in names}


def quarters(source: PackSource, kind: str = "") -> list[str]:
    """Return the quarters that a form has boxes for. A nowcast's start before the round's own."""
    frame = source.round.lead.outlook().frame
    shown = frame.reported[: frame.reach + 2] if kind == "nowcast" else frame.reported[frame.reach :]
    return list(shown.astype(str))


def _names(source: PackSource, kind: str) -> dict[str, str]:
    model, words = source.round.lead, source.wording
    if kind == "shock":
        return _shocks(source, model.fitted.central.shocks)
    if kind == "parameter":
        estimated = source.rows("estimates", model=source.lead).set_index("parameter")["mean"]
        return {
            name: (words.parameters.get(name) or name)
            + (f" (estimated at {estimated[name]:.3g})" if name in estimated else "")
            for name in model.names[kind]
        }
    if kind == "assumption":
        now = assumed_values(source)
        return {
            name: f"{in_words(name)}, {model.unit_of(name)} (the forecast has {now[name]:z.2f})"
            for name in model.names[kind]
            if name in now
        }
    starts = [*source.round.context.built_in, *judged_scenarios(source.inputs.in_force)]
    return {name: source.scenario_label(name) for name in starts}


def _shocks(source: PackSource, names: Iterable[str]) -> dict[str, str]:
    return {name: f"{capitalised(source.wording.shock(name))} shocks" for name in names}
