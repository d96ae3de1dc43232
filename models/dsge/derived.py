"""Guarding the values that a model file computes once from other parameters."""

from collections.abc import Collection, Mapping

from kowhai.models.statespace.system import Names


def left_stale(derived: Mapping[str, Names], changed: Collection[str], given: Collection[str]) -> str | None:
    """Say which value would no longer follow from its formula, if any.

    Args:
        derived: each computed value with the parameters that it comes from, as in `DsgeModel.derived`.
        changed: the parameters that are given another value than the file's.
        given: all that are given a value.
    """
    for name, sources in derived.items():
        for source in sources:
            if source not in changed or name in given:
                continue
            if " " in name:
                return (
                    f"The model file computes {name} once from '{source}', so setting '{source}' would leave "
                    "that stale. Change it in the file."
                )
            return (
                f"The model file computes '{name}' once from '{source}', so setting '{source}' would "
                f"leave it stale. Set '{name}' too, or compute it inside the model block, with #."
            )
    return None
