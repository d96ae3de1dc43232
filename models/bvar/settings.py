"""What a model description says about a BVAR."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kowhai.errors import ConfigError, unknown_name
from kowhai.models.statespace.system import Names


@dataclass(frozen=True)
class BvarSettings:
    """BvarSettings give a BVAR's lags, the order of its shocks, its priors and the draws to keep."""

    # Each shock moves its own observable and later ones within the quarter. Empty means the data's order.
    order: Names = ()
    lags: int = 4
    lag_decay: float = 1.0  # the prior sd of a coefficient on lag l is proportional to l ** -lag_decay
    # The prior mean of an observable's coefficient on its own first lag, where that is not zero.
    own_lag: Mapping[str, float] = field(default_factory=dict)
    # The prior sd of an observable's long-run mean, where that is not its sample sd.
    long_run_sd: Mapping[str, float] = field(default_factory=dict)
    draws: int = 1000

    def __post_init__(self) -> None:
        if not 1 <= self.lags <= 12:
            raise ConfigError(f"A BVAR takes 1 to 12 lags, not {self.lags}.")
        if not 1 <= self.draws <= 4000:
            raise ConfigError(f"A BVAR keeps 1 to 4000 draws, not {self.draws}.")
        if not 0 <= self.lag_decay <= 4:
            raise ConfigError(f"The BVAR's lag_decay must lie between 0 and 4, not {self.lag_decay:g}.")
        for name, sd in self.long_run_sd.items():
            if not sd > 0:
                raise ConfigError(f"The long_run_sd of {name} must be above zero.")
        for name, value in self.own_lag.items():
            if not -1 <= value <= 1:
                raise ConfigError(f"The own_lag of {name} must lie between -1 and 1, not {value:g}.")

    def ordered(self, observables: Names) -> Names:
        """The observables in Cholesky order, after checking every name in these settings."""
        for name in (*self.order, *self.own_lag, *self.long_run_sd):
            if name not in observables:
                raise ConfigError("In the BVAR's settings: " + unknown_name("observable", name, observables))
        if self.order and sorted(self.order) != sorted(observables):
            raise ConfigError(f"The BVAR's order must name each of {', '.join(observables)} once.")
        return self.order or observables
