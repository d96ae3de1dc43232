"""Pseudo-real time: a past day's data, made from later releases by cutting each series to its ragged edge.

What ends at the day: every series, by its release lag; monthly indicators, fixings, market prices and
published projections; one-offs, by their announcement; and so all seasonals, means and estimates.

What uses hindsight: revisions and the publishers' seasonal adjustment; the models and their priors; the
country file's target, lower bound and volatile quarters; and the shipped errors that size the bands.
"""

from collections.abc import Callable
from datetime import date

from kowhai.errors import DataError
from kowhai.notices import Code, Notice
from kowhai.tasks.config.country import KEY_SERIES, Country
from kowhai.tasks.economy.origin import Origin, build_origin
from kowhai.tasks.economy.splice import Spliced, ragged_edge
from kowhai.tasks.releases.vintage import Vintage


def cut_back(country: Country, latest: Vintage, day: date) -> Vintage:
    """Return the vintage of `day` whose history is that of `latest`, cut to the ragged edge."""
    return latest.at(day, max([day, *release_days(country, latest)]))


def pseudo_origin(country: Country, vintage: Vintage, stand_ins: bool = True) -> Origin:
    """Return the origin of a vintage that is cut back. It is a DataError if the data do not reach its day."""
    origin = build_origin(country, vintage, stand_ins)
    if lacking := shortfall(country, vintage.as_of, origin.economy.series.__getitem__):
        raise DataError(lacking)
    return origin


def release_days(country: Country, vintage: Vintage) -> list[date]:
    """When any history that the country's recipes read was published, oldest first."""
    ids = {id for recipe in country.series.values() for id in recipe.ids}
    editions = (stored for id in ids for stored in vintage.editions(id))
    return sorted({stored.release.published for stored in editions if stored.data.kind == "history"})


def shortfall(country: Country, as_of: date, series: Callable[[str], Spliced]) -> str | None:
    """Why these data would not do for a round: a needed series is absent or stops short of its edge."""
    for name, recipe in sorted(country.series.items(), key=lambda item: item[1].kind == "rate"):
        timely = recipe.timely or name in KEY_SERIES
        if timely or recipe.required:
            values = series(name).values.dropna()
            edge = ragged_edge(recipe.release_lag, as_of)
            if values.empty or (timely and values.index[-1] < edge):
                return f"There are no data on {name} for {edge}."
    return None


def hindsight_notice(origin: Origin) -> Notice:
    """Return the warning that says what a pseudo round knows that nobody knew on its day."""
    anchors = origin.economy.country.assumptions
    bound = "" if anchors.lower_bound is None else f" and the lower bound of {anchors.lower_bound:g}"
    message = (
        f"This is a pseudo round. Its data end where they would have on {origin.economy.as_of}, but its "
        f"statistics have the revisions of releases up to {origin.data_to}, and its market prices may come "
        "from files of any date. The models and the country file, with the inflation target of "
        f"{anchors.inflation_target:g}{bound}, are those of the day on which it was run."
    )
    return Notice(Code.PSEUDO_ROUND, "warning", message)
