"""The papers that a methods text may cite. Only those that it does cite are listed."""

from collections.abc import Iterable
from pathlib import Path

import yaml


class Citations:
    def __init__(self, template_folders: Iterable[Path]) -> None:
        self.cited: dict[str, str] = {}
        self._references: dict[str, str] = {}
        for path in (folder / "references.yaml" for folder in template_folders):
            if path.exists():
                self._references |= yaml.safe_load(path.read_text(encoding="utf-8"))

    def cite(self, key: str) -> str:
        self.cited[key] = self._references[key]
        return f"({key})"
