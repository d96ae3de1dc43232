"""How long, and by which method, a posterior is sampled."""

import os
from dataclasses import dataclass
from typing import Literal

from kowhai.errors import ConfigError

FEWEST_PER_CHAIN = 10


@dataclass(frozen=True)
class Sampling:
    """Sampling says how a posterior is sampled, and when it counts as converged.

    The method is Metropolis-Hastings chains ("mh") or sequential Monte Carlo ("smc").
    """

    method: Literal["mh", "smc"] = "mh"
    draws: int = 4000  # kept, over all chains; for SMC, the particles over all runs
    chains: int = 16  # for SMC, the independent runs
    starts: int = 4  # of the search for the mode
    rhat: float = 1.01  # converged means that every R-hat is below this ...
    ess: float = 400.0  # ... and that every parameter has this many effective draws
    limit: int = 750_000  # likelihood evaluations after which an estimate stops running on
    workers: int | None = None  # None is one for each core. The draws do not depend on it
    warm: bool = True  # whether a round may start from the last one's posterior

    def __post_init__(self) -> None:
        fewest = FEWEST_PER_CHAIN * self.chains
        rules = {
            "method": (self.method in ("mh", "smc"), "mh or smc"),
            "chains": (self.chains >= 4, "at least 4"),
            "draws": (self.draws >= fewest, f"at least {fewest}, which is {FEWEST_PER_CHAIN} for each chain"),
            "starts": (self.starts >= 1, "at least 1"),
            "rhat": (self.rhat > 1, "above 1"),
            "ess": (0 <= self.ess <= self.draws, f"between 0 and the number of draws ({self.draws})"),
            "limit": (self.limit >= 1, "at least 1"),
            "workers": (self.workers is None or self.workers >= 1, "at least 1"),
        }
        for name, (holds, rule) in rules.items():
            if not holds:
                raise ConfigError(f"The sampling setting '{name}' is {getattr(self, name)}. Make it {rule}.")

    @property
    def worker_count(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or cores or 1

    @property
    def per_chain(self) -> int:
        return -(-self.draws // self.chains)
