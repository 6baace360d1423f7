"""An entry's summary.json: its statistics, with the findings and caveats that follow from them."""

from collections.abc import Mapping
from typing import Any

from coupleflow.findings import Conclusions
from coupleflow.report.entry import Entry
from coupleflow.report.overview import Design, EntryFiles, SummaryContext
from coupleflow.report.reliability import reliability_caveats
from coupleflow.study.analyses import ANALYSES
from coupleflow.study.settings import parse_resolved
from coupleflow.workflow.settings import StudySettings


def open_entry(
    results: EntryFiles, settings: StudySettings, designs: Mapping[str, Design]
) -> Entry:
    section = settings.analyses[results.analysis]
    return Entry(results.name, section, settings.contrasts, designs, results.files)


def summary_of(context: SummaryContext) -> dict[str, Any]:
    entry = open_entry(context.results, parse_resolved(context.settings), context.designs)
    statements = [*ANALYSES[context.results.analysis].load("conclude")(entry), *context.caveats]
    if context.reliability:
        statements += reliability_caveats(context.reliability)
    return entry.statistics | Conclusions.of(statements).as_json()
