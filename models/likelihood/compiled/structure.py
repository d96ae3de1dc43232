"""What the pattern of a model's Jacobian says about its variables."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching, shortest_path

from kowhai.models.likelihood.compiled.tape import Unsuited
from kowhai.models.statespace.system import Indices, Mask


@dataclass(frozen=True, eq=False)
class Structure:
    """Each array but `equations` holds a flag for every variable."""

    equations: Indices  # the equation that determines each variable
    lagged: Mask
    led: Mask
    exogenous: Mask  # no lead enters it, even at one remove
    excited: Mask  # a shock with a variance can move it
    revealed: Mask  # it can move an observed variable

    def order(self) -> Indices:
        """Static variables come first, as eliminating them fills in least, and exogenous ones last."""
        group = np.where(self.exogenous, 4 - self.lagged, np.where(self.lagged, 2, self.led))
        return np.argsort(group, kind="stable")


def analyse(pattern: Mask, live_shocks: Mask, observed: list[int]) -> Structure:
    """`pattern` marks the entries of [lag | now | lead | shock] that are not zero for every draw."""
    n = len(pattern)
    lag, now, lead, shock = np.split(pattern, [n, 2 * n, 3 * n], axis=1)
    appears = lag | now | lead
    try:
        _, equations = min_weight_full_bipartite_matching(csr_array((appears * (2.0 - now)).T))
    except ValueError:
        raise Unsuited("its equations do not determine every variable") from None
    depends = np.isfinite(shortest_path(csr_array(appears[equations]), unweighted=True))
    exogenous = ~(depends @ lead[equations].any(axis=1))
    # One explosive block can pin down another that is indeterminate, so the solution may tie any
    # endogenous variable to any other.
    depends[~exogenous] = depends[~exogenous].any(axis=0)
    return Structure(
        equations=equations.astype(np.int64),
        lagged=np.asarray(lag.any(axis=0)),
        led=np.asarray(lead.any(axis=0)),
        exogenous=exogenous,
        excited=depends @ (shock[equations] @ live_shocks),
        revealed=np.asarray(depends[observed].any(axis=0)),
    )
