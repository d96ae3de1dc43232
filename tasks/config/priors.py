"""The [priors] of a description, which serve an IRIS file as `estimated_params` serves a Dynare one."""

import math
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from kowhai.models.dsge.model import Estimated
from kowhai.tasks.config.parsing import TomlTable


class PriorEntry(TomlTable):
    """An entry is the prior of one parameter or standard deviation, cut at any bounds."""

    shape: Literal["beta", "gamma", "normal", "inv_gamma", "weibull", "uniform"]
    mean: float | None = None
    sd: PositiveFloat | None = None  # an inverse gamma's is infinite unless given
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _be_complete(self) -> Self:
        if self.shape == "uniform":
            if None in (self.lower, self.upper) or (self.mean, self.sd) != (None, None):
                raise ValueError("A uniform prior takes lower and upper, and no mean or sd.")
        elif self.mean is None or (self.sd is None and self.shape != "inv_gamma"):
            raise ValueError(f"A {self.shape} prior needs its mean and sd.")
        return self

    def of(self, name: str) -> Estimated:
        if self.shape == "uniform":
            return Estimated(name, shape=self.shape, p3=self.lower, p4=self.upper)
        return Estimated(name, None, self.lower, self.upper, self.shape, self.mean, self.sd or math.inf)


def as_estimated(priors: Mapping[str, PriorEntry]) -> list[Estimated]:
    return [entry.of(name) for name, entry in priors.items()]
