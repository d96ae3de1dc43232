"""The workspace's settings.toml."""

from pydantic import Field

from kowhai.tasks.config.parsing import Section


class Settings(Section):
    seed: int = Field(default=20140601, ge=0)
