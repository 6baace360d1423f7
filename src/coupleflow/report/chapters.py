"""Each entry's part of the page, and the first screen, which gathers them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from coupleflow.cohorts.settings import ContrastSettings
from coupleflow.findings import Caveat, Conclusions, Finding
from coupleflow.report.classification import ACCURACY
from coupleflow.report.entry import Section
from coupleflow.report.overview import Design
from coupleflow.report.subjects import SubjectDots


@dataclass(frozen=True)
class Chapter:
    """All that the page shows of one entry of an analysis."""

    number: int
    analysis: str
    name: str
    # The content of its summary.json.
    summary: dict[str, Any]
    conclusions: Conclusions
    section: Section
    # These are None if the entry is no contrast.
    groups: ContrastSettings | None
    design: Design | None
    subjects: SubjectDots | None

    @property
    def paragraphs(self) -> list[list[Finding]]:
        """Return the findings that stand. Each headline opens a paragraph."""
        paragraphs: list[list[Finding]] = []
        for finding in self.conclusions.standing:
            if finding.is_headline or not paragraphs:
                paragraphs.append([])
            paragraphs[-1].append(finding)
        return paragraphs

    @property
    def has_accuracy(self) -> bool:
        return any(finding.name == ACCURACY for finding in self.conclusions.standing)

    @property
    def headlines(self) -> list[str]:
        """Return the claims for the first screen, which has columns for the accuracy."""
        headlines = (finding for finding in self.conclusions.standing if finding.is_headline)
        return [finding.claim for finding in headlines if finding.name != ACCURACY]


@dataclass(frozen=True)
class Doubt:
    """A caveat on the first screen."""

    text: str
    # Those that it concerns. It has none if it concerns the whole study.
    chapters: list[Chapter]


def doubts_of(chapters: Sequence[Chapter], of_study: Iterable[Caveat]) -> list[Doubt]:
    """Return every caveat once: first those of the chapters, and then those of the whole study."""
    general = dict.fromkeys(caveat.text for caveat in of_study)
    specific: dict[str, list[Chapter]] = {}
    for chapter in chapters:
        for caveat in chapter.conclusions.caveats:
            if caveat.text not in general:
                specific.setdefault(caveat.text, []).append(chapter)
    return [Doubt(*doubt) for doubt in specific.items()] + [Doubt(text, []) for text in general]
