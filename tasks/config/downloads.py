"""The list of files to download is the shipped one, overridden by the workspace's downloads.toml."""

import re
import unicodedata
from datetime import date, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Annotated
from urllib.parse import quote, urlsplit

import pandas as pd
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, StringConstraints

from kowhai.errors import ConfigError
from kowhai.tasks.config.lookup import overlay
from kowhai.tasks.config.parsing import TomlTable, read_toml, validate

_FileName = Annotated[str, StringConstraints(pattern=r"^\w[\w .()-]*$")]
_HeaderText = Annotated[str, StringConstraints(pattern=r"^[ -~]*$")]
_QUARTER_ENDS = ("March", "June", "September", "December")


def _in_plain_letters(name: str) -> str:
    """A header holds only ASCII, so a name loses its accents."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    if other := re.search(r"[^A-Za-z0-9 .&-]", plain):
        raise ValueError(
            f"It goes in a header, which cannot hold {other[0]!r}. Use Latin letters and digits."
        )
    return plain


class Site(TomlTable):
    """A site is one publisher's address, the files to get from it, and how politely to ask."""

    address: Annotated[str, StringConstraints(pattern=r"^https?://[^/\s]+\S*$")]
    files: dict[_FileName, str]  # the name to save under, and the path after the address; "" drops a file
    countries: tuple[str, ...] = ()  # none means every country
    enabled: bool = True
    seconds_between: NonNegativeFloat = 2
    user_agent: _HeaderText = ""  # {organisation} stands for the one that downloads
    key_variable: str = ""  # the environment variable that holds {key}; without it the site is skipped
    release_lag: int = Field(default=0, ge=0, le=1000)  # picks the quarter for {Month}, {month} and {year}

    def url(self, name: str, day: date, key: str = "") -> str:
        """Return the address of the file saved as `name`.

        {Month}, {month} and {year} stand for the last quarter that had ended `release_lag` days before
        `day`, and {eve} for the day before it.
        """
        quarter = pd.Period(day - timedelta(self.release_lag), "Q") - 1
        month = _QUARTER_ENDS[quarter.quarter - 1]
        path = self.files[name].replace("{Month}", month).replace("{month}", month.lower())
        path = path.replace("{year}", str(quarter.year)).replace("{eve}", str(day - timedelta(1)))
        path = path.replace("{key}", quote(key, safe=""))
        if path.startswith(("http://", "https://")):
            return path
        return f"{self.address.rstrip('/')}/{path.lstrip('/')}"


class Downloads(TomlTable):
    """These are the sites, and the settings for all of them. `timeout` is in seconds."""

    shipped: bool = True  # whether the shipped sites apply
    organisation: Annotated[str, AfterValidator(_in_plain_letters)] = ""
    contact: _HeaderText = ""  # added to the User-Agent
    timeout: PositiveFloat = 60
    retries: int = Field(default=2, ge=0, le=10)
    sites: dict[str, Site] = {}

    def sites_of(self, code: str | None) -> dict[str, Site]:
        """Return the enabled sites that the country with this code needs, or those of every country."""
        return {
            name: site
            for name, site in self.sites.items()
            if site.enabled and (not code or not site.countries or code in map(str.lower, site.countries))
        }

    def user_agent(self, site: Site) -> str:
        """Return the name under which Kowhai asks the site, or raise a ConfigError if it lacks a part."""
        if "{organisation}" in site.user_agent and not self.organisation:
            raise ConfigError(
                f"The terms of {urlsplit(site.address).hostname} ask who is downloading. Say so at "
                'the top of downloads.toml in the workspace, as in organisation = "Example Bank".'
            )
        own = f"Kowhai/{version('kowhai')} (automated download; {self.contact or 'forecasting'})"
        return site.user_agent.replace("{organisation}", "-".join(self.organisation.split())) or own


def load_downloads(home: Path) -> Downloads:
    """Return the shipped list, overridden key by key by any downloads.toml in the workspace folder `home`."""
    shipped, path = Path(__file__).with_suffix(".toml"), home / "downloads.toml"
    content = read_toml(path) if path.exists() else {}
    if validate(Downloads, {"shipped": content.get("shipped", True)}, str(path)).shipped:
        content = overlay(read_toml(shipped), content)
    return validate(Downloads, content, str(path))
