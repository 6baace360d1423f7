"""One entry of an analysis, as its section of the report reads and shows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from coupleflow.cohorts.settings import ContrastSettings
from coupleflow.report.figures import png_uri
from coupleflow.storage.tables import read_json, read_table, write_table
from coupleflow.tables import Table


@dataclass(frozen=True)
class Exhibit:
    uri: str
    # Of its files, from the output folder on and without their extensions.
    stem: str


@dataclass(frozen=True)
class Entry:
    name: str
    # The analysis's own section of the config.
    settings: Any
    contrasts: Mapping[str, ContrastSettings]
    # Each by its name without the extension.
    files: Mapping[str, str]
    # Its figures go to `folder` under `root`.
    root: Path
    folder: str

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.files["summary"])

    @property
    def groups(self) -> ContrastSettings:
        return self.contrasts[self.name]

    def tables(self, *text: str) -> dict[str, Table]:
        """Return all of them. Columns with these names stay text whatever they hold."""
        files = self.files.items()
        return {kind: read_table(path, text) for kind, path in files if path.endswith(".tsv")}

    def exhibits(
        self,
        figures: Mapping[str, Figure | None],
        tables: Mapping[str, Table],
        numbers: Mapping[str, Sequence[str]],
    ) -> dict[str, Exhibit]:
        """Save each figure beside the page as PNG and SVG, with the tables behind it.

        `numbers` names those for each figure that has not simply the table of its own name.
        """
        drawn, exhibits = {name: own for name, own in figures.items() if own}, {}
        for name, figure in drawn.items():
            stem, (first, *further) = f"{self.folder}/{name}", numbers.get(name, [name])
            write_table(self.root / f"{stem}.tsv", tables[first])
            for key in further:
                write_table(self.root / f"{stem}_{key.removeprefix(f'{name}_')}.tsv", tables[key])
            figure.savefig(self.root / f"{stem}.png", dpi=150)
            figure.set_layout_engine("none")  # it is laid out now
            figure.savefig(self.root / f"{stem}.svg", dpi=150, metadata={"Date": None})
            exhibits[name] = Exhibit(png_uri((self.root / f"{stem}.png").read_bytes()), stem)
        return exhibits
