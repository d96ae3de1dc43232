"""The workspace is the directory that every command works on."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from kowhai.models.estimation.settings import Sampling
from kowhai.models.library.catalogue import LIBRARY
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.home import current_home, warehouse_url
from kowhai.tasks.config.lookup import available, read_described
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.config.parsing import read_toml, validate
from kowhai.tasks.config.settings import Settings
from kowhai.warehouse.store import Warehouse


@dataclass(frozen=True)
class Workspace:
    """A workspace gives the settings, countries, models and warehouse of the folder `home`."""

    home: Path
    create: bool = True  # whether a missing warehouse is made, or is an error
    sampling: Sampling | None = None  # in place of that in its settings

    @classmethod
    def current(cls, create: bool = False) -> Self:
        """Return the workspace that KOWHAI_HOME names, or else .kowhai in the working directory.

        Only work that can start a record asks to `create` the folder and the warehouse.
        """
        return cls(current_home(create), create)

    @property
    def inbox(self) -> Path:
        """Every round reads the files saved here."""
        return self.home / "inbox"

    @property
    def checkpoints(self) -> Path:
        """Estimations keep their work so far here."""
        return self.home / "checkpoints"

    @property
    def warehouse_url(self) -> str:
        return warehouse_url(self.home)

    @cached_property
    def warehouse(self) -> Warehouse:
        return Warehouse(self.warehouse_url, self.create)

    @cached_property
    def settings(self) -> Settings:
        path = self.home / "settings.toml"
        content = read_toml(path) if path.exists() else {}
        settings = validate(Settings, content, str(path))
        return settings.model_copy(update={"sampling": self.sampling}) if self.sampling else settings

    def countries(self) -> list[str]:
        """Return the codes of the workspace's countries and the library's."""
        return available(self._country_folders)

    def country(self, code: str) -> Country:
        """Return the country with this code, in any case. The workspace's file comes before the library's."""
        code = code.strip().lower()
        content, path = read_described("country", code, self._country_folders)
        return validate(Country, {**content, "code": code}, str(path))

    def models(self) -> list[str]:
        """Return the names of the workspace's model descriptions and the library's."""
        return available(self._model_folders)

    def model_spec(self, name: str) -> ModelSpec:
        """Return the description of the model. The workspace's file comes before the library's."""
        content, path = read_described("model", name, self._model_folders)
        return validate(ModelSpec, content, str(path))

    @property
    def _country_folders(self) -> tuple[Path, ...]:
        return self.home / "countries", LIBRARY / "countries"

    @property
    def _model_folders(self) -> tuple[Path, ...]:
        return self.home / "models", LIBRARY
