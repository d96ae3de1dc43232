"""The workspace's settings.toml."""

from pydantic import Field

from kowhai.tasks.config.parsing import Section


class Settings(Section):
    seed: int = Field(default=20140601, ge=0)
    cluster: str | None = Field(default=None, pattern=r"^(tcp|tls)://\S+:\d+$")  # a Dask scheduler
