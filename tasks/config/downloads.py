"""The list of files to download is the shipped one, overridden by the workspace's downloads.toml."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, StringConstraints

from kowhai.tasks.config.lookup import overlay
from kowhai.tasks.config.parsing import TomlTable, read_toml, validate

_FileName = Annotated[str, StringConstraints(pattern=r"^\w[\w .()-]*$")]
_HeaderText = Annotated[str, StringConstraints(pattern=r"^[ -~]*$")]
_QUARTER_ENDS = ("March", "June", "September", "December")


class Site(TomlTable):
    """A site is one publisher's address, the files to get from it, and how politely to ask."""

    address: Annotated[str, StringConstraints(pattern=r"^https?://[^/\s]+\S*$")]
    files: dict[_FileName, str]  # the name to save under, and the path after the address; "" drops a file
    countries: tuple[str, ...] = ()  # none means every country
    enabled: bool = True
    seconds_between: NonNegativeFloat = 2
    user_agent: _HeaderText = ""
    release_lag: int = Field(default=0, ge=0, le=1000)  # picks the quarter for {Month}, {month} and {year}

    def url(self, name: str, today: date) -> str:
        """Return the address of the file saved as `name`.

        {Month}, {month} and {year} stand for the last quarter that had ended `release_lag` days before
        `today`.
        """
        quarter = pd.Period(today - timedelta(self.release_lag), "Q") - 1
        month = _QUARTER_ENDS[quarter.quarter - 1]
        path = self.files[name].replace("{Month}", month).replace("{month}", month.lower())
        path = path.replace("{year}", str(quarter.year))
        if path.startswith(("http://", "https://")):
            return path
        return f"{self.address.rstrip('/')}/{path.lstrip('/')}"


class Downloads(TomlTable):
    """These are the sites, and the settings for all of them. `timeout` is in seconds."""

    shipped: bool = True  # whether the shipped sites apply
    contact: _HeaderText = ""  # added to the User-Agent
    timeout: PositiveFloat = 60
    retries: int = Field(default=2, ge=0, le=10)
    sites: dict[str, Site] = {}


def load_downloads(home: Path) -> Downloads:
    """Return the shipped list, overridden key by key by any downloads.toml in the workspace folder `home`."""
    shipped, path = Path(__file__).with_suffix(".toml"), home / "downloads.toml"
    content = read_toml(path) if path.exists() else {}
    if validate(Downloads, {"shipped": content.get("shipped", True)}, str(path)).shipped:
        content = overlay(read_toml(shipped), content)
    return validate(Downloads, content, str(path))
