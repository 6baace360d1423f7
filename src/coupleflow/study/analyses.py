"""The list of analyses. All else about one is found by the names of the files in its folder."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeVar

# Under `analyses/`, in the order of the report. A folder's own name is its key in the config.
_FOLDERS = (
    "stacking",
    "multistage",
    "multimetric",
    "richclub",
    "erpac",
    "parafac",
    "apply",
)
# Its demo is the one that plain `snakemake` runs.
DEFAULT_DEMO = "multistage"
Base = TypeVar("Base")


@dataclass(frozen=True)
class Analysis:
    """Its modules are imported on first use, so a study pays only for those that it runs."""

    folder: str

    @property
    def rules(self) -> str:
        return f"rules/{self.folder}.smk"

    @property
    def demo(self) -> str:
        name = "demo" if self.folder == DEFAULT_DEMO else f"demos/{self.folder}"
        return f"config/{name}.yaml"

    @property
    def templates(self) -> Path:
        return Path(__file__).parents[1] / "analyses" / self.folder / "templates"

    def module(self, name: str) -> ModuleType:
        return import_module(f"coupleflow.analyses.{self.folder}.{name}")

    def subclass(self, base: type[Base], module_name: str) -> type[Base]:
        """Return the one subclass of `base` that a module of the analysis defines."""
        module = self.module(module_name)
        classes = [own for own in vars(module).values() if isinstance(own, type)]
        defined = [own for own in classes if own.__module__ == module.__name__]
        found = [own for own in defined if issubclass(own, base)]
        if len(found) != 1:
            raise TypeError(f"{module.__name__} must define exactly one {base.__name__}.")
        return found[0]


ANALYSES = {folder: Analysis(folder) for folder in _FOLDERS}
