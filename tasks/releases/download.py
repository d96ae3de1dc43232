"""The files listed in downloads.toml are fetched from their publishers here, and stored."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from kowhai.errors import ConfigError, DataError, KowhaiError, ServiceError
from kowhai.files import make_folder, whole_file
from kowhai.progress import Progress, silent
from kowhai.tasks.config.downloads import Downloads, Site, load_downloads
from kowhai.tasks.config.network import check_network_settings
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.releases.fetching import Fetcher, SiteClosed
from kowhai.tasks.releases.ingest import ingest

_SECRETS = re.compile(r"(?<=://)[^/]*@|(?<=[?&])[^=&]*(?:key|token|password|secret)=[^&]*", re.IGNORECASE)
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


@dataclass(frozen=True)
class Download:
    """A download is the outcome of asking one site for one file."""

    site: str
    file: str
    status: Literal["stored", "unchanged", "skipped", "failed"]
    detail: str = ""  # of a failure: its cause, and what to save where

    @property
    def failed(self) -> bool:
        return self.status == "failed"


def download(
    workspace: Workspace, country: str | None = None, progress: Progress = silent, as_of: date | None = None
) -> list[Download]:
    """Fetch and ingest each listed file, and return one outcome for each. A failure does not stop the rest.

    `country` is a code such as nz, or None for every country. `progress` receives lines for the user.
    Where an address names a release, it is the one that was out by `as_of`, by default today.
    """
    check_network_settings()
    settings, described = load_downloads(workspace.home), workspace.country(country) if country else None
    today = datetime.now(ZoneInfo(described.timezone) if described else None).date()
    make_folder(workspace.inbox)
    job = _Job(workspace, settings, progress, today, min(as_of or today, today))
    sites = settings.sites_of(described.code if described else None)
    return [outcome for name, site in sites.items() for outcome in job.from_site(name, site)]


def listed_files(workspace: Workspace, code: str | None) -> list[tuple[str, str, str]]:
    """Return the site, name and address of each file that `download` would ask for. It asks for none."""
    sites = load_downloads(workspace.home).sites_of(code and workspace.country(code).code)
    day = datetime.now(UTC).date()
    return [
        (name, file, shown_address(site, file, day))
        for name, site in sites.items()
        for file, path in site.files.items()
        if path
    ]


def shown_address(site: Site, file: str, day: date) -> str:
    """Return a file's address without any key or password."""
    return _SECRETS.sub("", site.url(file, day))


@dataclass(frozen=True)
class _Job:
    workspace: Workspace
    settings: Downloads
    progress: Progress
    today: date
    as_of: date

    def from_site(self, name: str, site: Site) -> Iterator[Download]:
        files = [file for file, path in site.files.items() if path]
        key = os.environ.get(site.key_variable, "").strip()
        if site.key_variable and not key:
            self.progress(f"Not asking {name}, as {site.key_variable} holds no key.")
            yield from (Download(name, file, "skipped") for file in files)
            return
        try:
            fetcher = Fetcher(site, self.settings)
        except ConfigError as error:
            yield from (self._failed(name, site, file, error) for file in files)
            return
        closed = None
        with fetcher:
            for file in files:
                try:
                    if closed:
                        raise closed
                    yield self._get(name, file, site.url(file, self.as_of, key), fetcher)
                except (ServiceError, DataError) as error:
                    closed = error if isinstance(error, SiteClosed) else None
                    yield self._failed(name, site, file, error)

    def _get(self, name: str, file: str, url: str, fetcher: Fetcher) -> Download:
        self.progress(f"Asking {name} for {file}")
        copy = self.workspace.home / "downloads" / re.sub(r"\W", "-", name) / file
        changed = _last_changed(_refresh(copy, url, fetcher))
        done = ingest(self.workspace, [copy], progress=self.progress, today=self.today, out_by=changed)
        return Download(name, file, "stored" if done.stored else "unchanged")

    def _failed(self, name: str, site: Site, file: str, error: KowhaiError) -> Download:
        advice = (
            f"Save {shown_address(site, file, self.as_of)} from a browser as {self.workspace.inbox / file}"
        )
        advice += f", adding the key in {site.key_variable}" if site.key_variable else ""
        return Download(name, file, "failed", f"{file} was not stored: {str(error).rstrip('.')}. {advice}")


def _last_changed(conditions: dict[str, str]) -> date | None:
    """The day on which the site says that the file last changed, in the time zone that is furthest ahead."""
    try:
        moment = parsedate_to_datetime(conditions["If-Modified-Since"])
        return moment.astimezone(timezone(timedelta(hours=14))).date()
    except (KeyError, ValueError, OverflowError):
        return None


def _refresh(copy: Path, url: str, fetcher: Fetcher) -> dict[str, str]:
    """Bring the local copy up to date. Only a file that can be read replaces it.

    Beside it goes a record of how to ask whether it has changed, which is returned. An HTTP cache would not
    do: it would keep the address, which may hold a key, and answers that turn out not to be the file.
    """
    record = copy.with_name(f".{copy.name}.json")
    conditions = _conditions(record, copy, url)
    fetched = fetcher.fetch(url, conditions)
    if fetched is None:
        return conditions
    read_releases(fetched.content, copy.name)
    conditions = {
        _CONDITIONS[name]: value
        for name, value in fetched.headers.items()
        if name in _CONDITIONS and value.isascii()
    }
    with whole_file(copy) as draft:
        draft.write_bytes(fetched.content)
    with whole_file(record) as draft:
        draft.write_text(json.dumps({_fingerprint(url, fetched.content): conditions}))
    return conditions


def _conditions(record: Path, copy: Path, url: str) -> dict[str, str]:
    """None unless the local copy is still what this address last gave."""
    try:
        return dict(json.loads(record.read_bytes())[_fingerprint(url, copy.read_bytes())])
    except (OSError, ValueError, LookupError):
        return {}


def _fingerprint(url: str, content: bytes) -> str:
    return hashlib.sha256(url.encode() + content).hexdigest()
