"""Which forecast is each version's own. Its inputs say so, and the table `headlines` repeats it for SQL."""

import json
from collections.abc import Iterator, Mapping

from sqlalchemy import Connection, select

from kowhai.warehouse.records import Json
from kowhai.warehouse.schema import headlines, versions


def headline_of(inputs: Json, steps: Mapping[str, str]) -> dict[str, str] | None:
    """Return the `model` and `scenario` of a version's headline, or None if it has no forecast.

    Release 0.1.0 did not store it. It took the first model's `judgment`, or its `baseline` if untuned.
    """
    if "headline" in inputs:
        return dict(inputs["headline"])
    for model, _ in inputs.get("models", ()):
        if f"forecast/{model}/baseline" in steps:
            tuned = f"forecast/{model}/judgment" in steps
            return {"model": model, "scenario": "judgment" if tuned else "baseline"}
    return None


def _stated(connection: Connection) -> dict[int, dict[str, str]]:
    """Return the headline that each version's inputs give, by the version's id."""
    rounds = select(*versions.c["id", "inputs", "steps"]).where(versions.c.purpose == "round")
    found = {
        row.id: headline_of(json.loads(row.inputs), json.loads(row.steps))
        for row in connection.execute(rounds)
    }
    return {number: headline for number, headline in found.items() if headline}


def altered_headlines(connection: Connection) -> Iterator[str]:
    """Yield a problem for each version whose row of `headlines` is not what its inputs give."""
    stated = _stated(connection)
    listed = {
        number: {"model": model, "scenario": scenario}
        for number, model, scenario in connection.execute(select(headlines))
    }
    for number, name, version in connection.execute(select(*versions.c["id", "name", "version"])):
        if stated.get(number) != listed.get(number):
            yield f"The headline of {name}@{version} has been altered or removed."
