"""The files listed in downloads.toml are fetched from their publishers here, and stored."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from kowhai.errors import DataError, ServiceError
from kowhai.files import make_folder, whole_file
from kowhai.notices import Progress, silent
from kowhai.tasks.config.downloads import Downloads, Site, load_downloads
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
    status: Literal["stored", "unchanged", "failed"]
    detail: str = ""  # of a failure: its cause, and what to save where

    @property
    def failed(self) -> bool:
        return self.status == "failed"


def download(workspace: Workspace, country: str | None = None, progress: Progress = silent) -> list[Download]:
    """Fetch and ingest each listed file, and return one outcome for each. A failure does not stop the rest.

    `country` is a code such as nz, or None for every country. `progress` receives lines for the user.
    """
    settings = load_downloads(workspace.home)
    code = country and workspace.country(country).code
    make_folder(workspace.inbox)
    return [
        outcome
        for name, site in settings.sites.items()
        if site.enabled and (not code or not site.countries or code in map(str.lower, site.countries))
        for outcome in _from_site(workspace, name, site, settings, progress)
    ]


def _from_site(
    workspace: Workspace, name: str, site: Site, settings: Downloads, progress: Progress
) -> Iterator[Download]:
    closed = None
    with Fetcher(site, settings) as fetcher:
        for file, path in site.files.items():
            if not path:
                continue
            url = site.url(file, date.today())
            try:
                if closed:
                    raise closed
                progress(f"Asking {name} for {file}")
                copy = workspace.home / "downloads" / re.sub(r"\W", "-", name) / file
                _refresh(copy, url, fetcher)
                stored = ingest(workspace, [copy], progress=progress).stored
                yield Download(name, file, "stored" if stored else "unchanged")
            except (ServiceError, DataError) as error:
                closed = error if isinstance(error, SiteClosed) else None
                advice = f"Save {_SECRETS.sub('', url)} from a browser as {workspace.inbox / file}"
                yield Download(
                    name, file, "failed", f"{file} was not stored: {str(error).rstrip('.')}. {advice}"
                )


def _refresh(copy: Path, url: str, fetcher: Fetcher) -> None:
    """Bring the local copy up to date. Only a file that can be read replaces it.

    Beside it goes a record of how to ask whether it has changed. An HTTP cache would not do: it would keep
    the address, which may hold a key, and answers that turn out not to be the file.
    """
    record = copy.with_name(f".{copy.name}.json")
    fetched = fetcher.fetch(url, _conditions(record, copy, url))
    if fetched is None:
        return
    if fetched.content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise ServiceError("the site sent a web page in place of the file")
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


def _conditions(record: Path, copy: Path, url: str) -> dict[str, str]:
    """None unless the local copy is still what this address last gave."""
    try:
        return dict(json.loads(record.read_bytes())[_fingerprint(url, copy.read_bytes())])
    except (OSError, ValueError, LookupError):
        return {}


def _fingerprint(url: str, content: bytes) -> str:
    return hashlib.sha256(url.encode() + content).hexdigest()
