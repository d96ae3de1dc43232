"""What is known of a file's frequencies from outside it, for dates that do not show their own."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kowhai.warehouse.records import Frequency


@dataclass(frozen=True)
class Frequencies:
    """The frequency that the user gave for a file, and those of the series that are stored."""

    given: Frequency | None = None
    stored: Mapping[str, Frequency] = field(default_factory=dict)  # by case-folded ID

    def of(self, series_id: str) -> Frequency | None:
        """Return the frequency to assume for a series whose dates could have several, if there is one."""
        return self.given or self.stored.get(series_id.casefold())


UNKNOWN = Frequencies()
