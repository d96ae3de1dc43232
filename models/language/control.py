"""Following MATLAB's if, for and other control statements, as far as they can be followed without MATLAB."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from kowhai.models.language import limits
from kowhai.models.language.calibration import Unknown
from kowhai.models.language.source import Mistake, Place

Value = TypeVar("Value")


@dataclass
class _MatlabBlock:
    keyword: str
    place: Place
    runs: bool | None  # None if that depends on something unknown
    taken: bool | None = False  # whether an earlier branch of an `if` ran
    withdrawals: list[Callable[[Place], None]] = field(default_factory=list)


class Control:
    """The open blocks.

    The first pass of a loop is followed, since the first stoch_simul may be inside it. If the loop ends
    without one, whatever it set is withdrawn.
    """

    def __init__(self) -> None:
        self._blocks: list[_MatlabBlock] = []

    @property
    def is_skipping(self) -> bool:
        return any(block.runs is False for block in self._blocks)

    @property
    def doubt(self) -> Place | None:
        """Where a block starts that may or may not run."""
        return next((block.place for block in self._blocks if block.runs is None), None)

    def open(self, keyword: str, place: Place, runs: bool | None) -> None:
        if len(self._blocks) >= limits.BRACKETS:
            raise Mistake(f"MATLAB blocks are nested more than {limits.BRACKETS} deep.")
        self._blocks.append(_MatlabBlock(keyword, place, runs))

    def branch(self, holds: bool | None) -> None:
        """Move on to an elseif or else."""
        if not self._blocks or self._blocks[-1].keyword != "if":
            raise Mistake("This MATLAB else has no matching if.")
        block = self._blocks[-1]
        if block.taken is not True and block.runs is not False:
            block.taken = block.runs
        if block.taken or holds is False:
            block.runs = False
        else:
            block.runs = None if block.taken is None else holds

    def interrupt(self) -> None:
        """After break, continue or catch, the rest of the block may not run."""
        for block in self._blocks:
            if block.keyword in ("for", "try") and block.runs:
                block.runs = None

    def close(self) -> None:
        if not self._blocks:
            raise Mistake("This `end` closes nothing. Is the keyword that opens its block misspelt?")
        block = self._blocks.pop()
        for withdraw in block.withdrawals:
            withdraw(block.place)

    def store(self, keep: Callable[[Value | Unknown], None], value: Value | Unknown) -> None:
        """Hand `keep` a value now, and an unknown one once this can no longer be relied on."""
        keep(value)
        self._provisionally(lambda place: keep(set_in_block(place)))

    def _provisionally(self, withdraw: Callable[[Place], None]) -> None:
        """Call `withdraw` with the block's place once what was just done can no longer be relied on."""
        if self.doubt:
            withdraw(self.doubt)
        for block in self._blocks:
            if block.keyword in ("for", "try"):
                block.withdrawals.append(withdraw)

    def require_certainty(self, what: str) -> None:
        def refuse(place: Place) -> None:
            raise Mistake(
                f"{what} depends on MATLAB code that Kowhai does not run ({place}). Move it out of that "
                "block, or use @#if and @#for."
            )

        self._provisionally(refuse)


def set_in_block(place: Place) -> Unknown:
    return Unknown(place, "It is set inside this MATLAB block, which Kowhai does not run.")
