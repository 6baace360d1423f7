"""An entry's summary.json: its statistics, with the findings and caveats that follow from them."""

from typing import Any

from coupleflow.findings import Conclusions
from coupleflow.report.entry import Entry
from coupleflow.report.overview import SummaryContext
from coupleflow.report.reliability import reliability_caveats
from coupleflow.study.analyses import ANALYSES


def summary_of(context: SummaryContext) -> dict[str, Any]:
    results = context.results
    entry = Entry(results.name, context.settings, context.contrasts, context.designs, results.files)
    statements = [*ANALYSES[results.analysis].load("conclude")(entry), *context.caveats]
    if context.reliability:
        statements += reliability_caveats(context.reliability)
    return entry.statistics | Conclusions.of(statements).as_json()
