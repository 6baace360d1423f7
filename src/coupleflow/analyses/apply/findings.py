"""What a saved model concludes about other subjects."""

from collections.abc import Iterator

from coupleflow.findings import Caveat, Finding
from coupleflow.report.classification import accuracy_finding, balance_caveats
from coupleflow.report.entry import Entry


def conclude(entry: Entry) -> Iterator[Finding | Caveat]:
    statistics, application = entry.statistics, entry.settings.root[entry.name]
    if statistics["classifier"] == "selected" and not statistics["is_selected"]:
        yield Caveat(
            "nothing_selected",
            "No component was significant when this model was trained. It uses the "
            f"{statistics['n_features']} with the highest scores.",
        )
    if contrast := application.contrast:
        who = (
            f"The {statistics['n_case']} cases and {statistics['n_control']} controls of the "
            f"contrast {contrast}"
        )
        yield accuracy_finding(statistics, who, "The model had seen none of their recordings.")
        yield from balance_caveats(entry.designs[contrast], entry.contrasts[contrast])
    else:
        yield Finding(
            "classified",
            f"In the cohort {application.cohort}, the model classifies "
            f"{statistics['n_predicted_case']} as {statistics['case']} and "
            f"{statistics['n_predicted_control']} as {statistics['control']}.",
            "No labels were given, so its accuracy here is unknown.",
            is_headline=True,
        )
