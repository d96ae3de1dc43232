"""Telling this workspace's deployments from those of others on the same Prefect server."""

import hashlib
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowFilter
from prefect.client.schemas.responses import DeploymentResponse

from kowhai.files import whole_file

_TAG = "kowhai-workspace:"


@dataclass(frozen=True)
class Owner:
    """A workspace as a Prefect server knows it, by a tag on each of its deployments.

    A copy of a workspace in another place is another owner, unless it has taken its own server with it.
    """

    identity: str
    place: str  # a hash of the identity and the folder's path
    own_server: bool

    @classmethod
    def of(cls, home: Path, own_server: bool) -> Self:
        file = home / "service" / "identity"
        if not file.exists():
            with whole_file(file) as draft:
                draft.write_text(secrets.token_hex(4))
        identity = file.read_text().strip()
        return cls(identity, hashlib.sha256(identity.encode() + bytes(home)).hexdigest()[:8], own_server)

    @property
    def tag(self) -> str:
        return f"{_TAG}{self.identity}-{self.place}"

    def owns(self, deployment: DeploymentResponse) -> bool:
        start = _TAG + self.identity if self.own_server else self.tag
        return any(tag.startswith(start) for tag in deployment.tags)

    def deployment_name(self, client: SyncPrefectClient, code: str) -> str:
        """The country's code, unless another workspace had it first. Release 0.1.0 left no tag."""
        marked, found = f"{code}-{self.place}", {each.name: each for each in round_deployments(client)}
        tagged = code in found and any(tag.startswith(_TAG) for tag in found[code].tags)
        return marked if marked in found or (tagged and not self.owns(found[code])) else code


def round_deployments(client: SyncPrefectClient) -> list[DeploymentResponse]:
    """The deployments of whole rounds, of every country and workspace."""
    return client.read_deployments(flow_filter=FlowFilter.model_validate({"name": {"any_": ["round"]}}))
