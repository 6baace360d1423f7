"""The record in which an analysis declares its parts."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

Part = Literal["settings", "plan", "conclude", "section", "write_demo", "classify_with"]


@dataclass(frozen=True)
class Analysis:
    """Each part is named as `module:name`, so that a job imports only those that it uses."""

    # Its key in the config, and its folder among the results.
    name: str
    # The package that holds the parts and the folder `templates`.
    package: str
    # Its subclasses of `AnalysisSettings` and of `AnalysisPlan`.
    settings: str
    plan: str
    # A function from an `Entry` to its findings and caveats.
    conclude: str
    # A function from an `Entry` and a `Gallery` to its `Section` of the report.
    section: str
    # Paths in the workflow's folder.
    rules: str
    demo_config: str | None = None
    # A function that simulates the demo's cohorts.
    write_demo: str | None = None
    # A function that applies its saved model to other subjects.
    classify_with: str | None = None

    def load(self, part: Part) -> Any:
        return resolve_name(f"{self.package}.{getattr(self, part)}")

    @property
    def templates(self) -> Path:
        return Path(str(files(self.package)), "templates")
