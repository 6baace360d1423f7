"""What the PARAFAC analysis concludes about one model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from coupleflow.findings import Caveat, Finding
from coupleflow.report.entry import Entry
from coupleflow.report.wording import counted, percent
from coupleflow.tables import rows_of

from .settings import ParafacSettings

# Components that agree less than this between the halves of the subjects are not the same.
_STABLE = 0.8


def conclude(entry: Entry) -> Iterator[Finding | Caveat]:
    statistics, ranks = (
        entry.statistics,
        entry.tables("test", "level", "condition").get("ranks", {}),
    )
    yield from changes(statistics)
    count, saved = len(statistics["components"]), "saved " if entry.settings.profiles else ""
    yield Finding(
        "fit",
        f"{counted(count, f'{saved}component')} {'explains' if count == 1 else 'explain'} "
        f"{percent(statistics['explained_variance'])} of the induced power's sum of squares.",
        f"{percent(statistics['negative_share'])} of it lies in decreases below the baseline, "
        "which no non-negative model can express.",
    )
    yield from model_caveats(statistics, entry.settings, rows_of(ranks))


def changes(statistics: Mapping[str, Any]) -> Iterator[Finding]:
    significant = [test for test in statistics["tests"] if test["significant"]]
    for test in significant:
        peak = statistics["components"][test["component"] - 1]
        direction = "rises" if test["change"] > 0 else "falls"
        yield Finding(
            "change",
            f"{test['test']}: component {test['component']} {direction}.",
            f"It is strongest at {peak['channel']}, {peak['frequency_hz']:g} Hz and "
            f"{1000 * peak['time_s']:.0f} ms (p = {test['corrected_p']:.2g}, corrected over the "
            "components).",
            is_headline=True,
        )
    if not significant:
        yield Finding(
            "change",
            "No component changes significantly.",
            "The p-values are corrected over the components of each test.",
            is_headline=True,
        )


def model_caveats(
    statistics: Mapping[str, Any], settings: ParafacSettings, ranks: Sequence[Mapping[str, Any]]
) -> Iterator[Caveat]:
    count, subjects = len(statistics["components"]), statistics["n_case"]
    for row in ranks:
        if row["rank"] == count and row["half_stability"] < _STABLE:
            yield Caveat(
                "unstable_components",
                "The two halves of the subjects do not give the same "
                f"{counted(count, 'component')} (stability {row['half_stability']:.2f}). Look at "
                "the table of ranks.",
            )
    # The test is two-sided, so the opposite labeling always ties with the true one.
    if settings.shuffle == "within" and 2 * 2.0**-subjects > settings.alpha:
        text = f"With {counted(subjects, 'subject')}, no test can be significant."
        yield Caveat("few_labelings", text)
