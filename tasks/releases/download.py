"""Getting the configured releases from their publishers, and storing them."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import httpx

from kowhai.errors import DataError, ServiceError
from kowhai.files import whole_file
from kowhai.tasks.config.downloads import Downloads, Site, load_downloads
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.releases.fetching import Fetcher, SiteClosed
from kowhai.tasks.releases.ingest import ingest

_SECRETS = re.compile(r"(?<=://)[^/]*@|(?<=[?&])[^=&]*(?:key|token|password|secret)=[^&]*", re.IGNORECASE)


@dataclass(frozen=True)
class Download:
    site: str
    file: str
    status: Literal["stored", "unchanged", "failed"]
    detail: str = ""  # of a failure: its cause, and what to save where

    @property
    def failed(self) -> bool:
        return self.status == "failed"


def download(
    workspace: Workspace, country: str | None = None, progress: Callable[[str], None] = lambda line: None
) -> list[Download]:
    """Get and ingest each file listed for the country, or for all. A failure does not stop the rest."""
    settings = load_downloads(workspace.home)
    code = country and workspace.country(country).code
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    return [
        outcome
        for name, site in settings.sites.items()
        if site.enabled and (not code or not site.countries or code in map(str.lower, site.countries))
        for outcome in _from_site(workspace, name, site, settings, progress)
    ]


def _from_site(
    workspace: Workspace, name: str, site: Site, settings: Downloads, progress: Callable[[str], None]
) -> Iterator[Download]:
    agent = (
        site.user_agent
        or f"Kowhai/{version('kowhai')} (automated download; {settings.contact or 'forecasting'})"
    )
    closed = None
    with httpx.Client(
        headers={"User-Agent": agent}, timeout=settings.timeout, follow_redirects=True, max_redirects=5
    ) as client:
        fetcher = Fetcher(client, site.seconds_between, settings.retries)
        for file in (file for file, path in site.files.items() if path):
            url = site.url(file, date.today())
            try:
                if closed:
                    raise closed
                progress(f"Asking {name} for {file}")
                copy = _refresh(workspace.home / "downloads" / re.sub(r"\W", "-", name) / file, url, fetcher)
                yield Download(
                    name,
                    file,
                    "stored" if ingest(workspace, [copy], progress=progress).stored else "unchanged",
                )
            except (ServiceError, DataError) as error:
                closed = error if isinstance(error, SiteClosed) else None
                advice = f"Save {_SECRETS.sub('', url)} from a browser as {workspace.inbox / file}"
                yield Download(
                    name, file, "failed", f"{file} was not stored: {str(error).rstrip('.')}. {advice}"
                )


def _refresh(copy: Path, url: str, fetcher: Fetcher) -> Path:
    """Bring the local copy up to date. Only a file that can be read replaces it."""
    record = copy.with_name(f".{copy.name}.json")
    fetched = fetcher.get(url, _conditions(record, copy, url))
    if fetched is not None:
        if fetched.content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise ServiceError("the site sent a web page in place of the file")
        read_releases(fetched.content, copy.name)
        _write_whole(copy, fetched.content)
        _write_whole(record, json.dumps({_fingerprint(url, fetched.content): fetched.conditions}).encode())
    return copy


def _conditions(record: Path, copy: Path, url: str) -> dict[str, str]:
    """None unless the local copy is still what this address last gave."""
    try:
        return dict(json.loads(record.read_bytes())[_fingerprint(url, copy.read_bytes())])
    except (OSError, ValueError, LookupError):
        return {}


def _fingerprint(url: str, content: bytes) -> str:
    return hashlib.sha256(url.encode() + content).hexdigest()


def _write_whole(path: Path, content: bytes) -> None:
    with whole_file(path) as draft:
        draft.write_bytes(content)
