"""What the ERPAC analysis concludes about one contrast."""

from collections.abc import Iterator, Mapping
from typing import Any

from coupleflow.cohorts.settings import ContrastSettings
from coupleflow.findings import Caveat, Finding
from coupleflow.report.entry import Entry
from coupleflow.report.wording import counted, percent, sentences, series

from .report import PROTOCOLS, untested_share
from .settings import ErpacSettings


def conclude(entry: Entry) -> Iterator[Finding | Caveat]:
    statistics = entry.statistics
    yield clusters(statistics, entry.groups)
    yield from trains_against_single_pulses(statistics, entry.settings.alpha)
    if share := untested_share(entry.tables("channel")["local"]):
        yield _untested_times(statistics, share)
    yield from design_caveats(statistics, entry.settings)


def clusters(statistics: Mapping[str, Any], groups: ContrastSettings) -> Finding:
    """Claim more coupling only where both the shuffled trials and the relabelings find it."""
    shuffled = [row for row in statistics["clusters"] if row["null"] == "shuffle"]
    relabelled = len(statistics["clusters"]) - len(shuffled)
    conditions = f"under {groups.case} than under {groups.control}"
    if shuffled and relabelled:
        count = counted(len(shuffled), "cluster")
        claim = f"{groups.case} has more coupling than {groups.control} in {count}"
    elif shuffled or relabelled:
        claim = f"Only one of the two tests finds more coupling {conditions}"
    else:
        claim = f"No cluster has significantly more coupling {conditions}"
    electrodes, maps = statistics["electrodes"], len(statistics["panels"])
    is_everywhere = len(electrodes) == statistics["n_channels"]
    place = "the mean of all electrodes" if is_everywhere else series(electrodes)
    largest = sorted(shuffled, key=lambda row: -row["sum"])[:3]
    details = sentences(
        *(_describe_cluster(row, maps) for row in largest),
        f"Shuffling the trials finds {len(shuffled) or 'none'}, and relabeling the conditions "
        f"within subjects {relabelled or 'none'}.",
    )
    return Finding("clusters", f"{claim} at {place}.", details, is_headline=True)


def _describe_cluster(row: Mapping[str, Any], maps: int) -> str:
    p = f"p = {row['p']:.2g}"
    if maps > 1 and row.get("corrected_p"):
        p += f", or {row['corrected_p']:.2g} for {maps} maps"
    return (
        f"With {PROTOCOLS[row['protocol']].lower()}, the phase at {row['phase_hz']:g} Hz, from "
        f"{row['start_ms']:.0f} to {row['stop_ms']:.0f} ms ({p})."
    )


def trains_against_single_pulses(statistics: Mapping[str, Any], alpha: float) -> Iterator[Finding]:
    for row in statistics["comparisons"]:
        hz, p = row["phase_hz"], row["p"]
        if p is None:
            effect = "was not compared with a single one, as artifacts remain there"
        else:
            size = "a larger" if row["t"] > 0 else "a smaller"
            size = size if p <= alpha else "no significantly different"
            effect = f"has {size} effect than a single one (p = {p:.2g})"
        pulses = [pulse for pulse in statistics["spread"] if pulse["phase_hz"] == hz]
        wider = sum(pulse["relabel_q"] <= alpha for pulse in pulses)
        yield Finding(
            "trains",
            f"At {hz:g} Hz, a train's last pulse {effect}, and {wider or 'none'} of its pulses "
            f"{'reach' if wider > 1 else 'reaches'} significantly more electrodes.",
        )
    if not statistics["comparisons"]:
        yield Finding(
            "trains",
            "No frequency has both single pulses and trains at its rate, so they are not compared.",
        )


def _untested_times(statistics: Mapping[str, Any], share: float) -> Caveat:
    spans: dict[str, list[str]] = {}
    for row in statistics.get("untested", []):
        panel = f"{PROTOCOLS[row['protocol']].lower()} at {row['phase_hz']:g} Hz"
        spans.setdefault(panel, []).append(f"{row['start_ms']:.0f} to {row['stop_ms']:.0f}")
    listed = "; ".join(f"{panel}, {series(times)} ms" for panel, times in spans.items())
    return Caveat(
        "untested_times",
        f"Cleaning could not free {percent(share)} of the mapped times from artifacts. They were "
        f"not tested, so nothing is known of coupling there: {listed}.",
    )


def design_caveats(statistics: Mapping[str, Any], settings: ErpacSettings) -> Iterator[Caveat]:
    if (maps := len(statistics["panels"])) > 1:
        yield Caveat(
            "several_maps",
            f"Each of the {maps} maps is tested by itself, as in the paper. clusters.tsv also has "
            "each p with Bonferroni's correction.",
        )
    if not settings.subtract_evoked:
        yield Caveat(
            "evoked_left_in",
            "The evoked response was left in. With such short wavelets it can mimic coupling; see "
            "whether the result holds with erpac.subtract_evoked: true.",
        )
    if not settings.exclude_artifacts:
        yield Caveat(
            "artifacts_tested",
            "Times that still hold an artifact were tested too, and it can pass for coupling. See "
            "whether the result holds with erpac.exclude_artifacts: true.",
        )
    subjects = statistics["n_case"]
    if 2.0**-subjects > settings.alpha:
        yield Caveat(
            "few_labelings",
            f"With {counted(subjects, 'subject')}, no test by relabeling can be significant.",
        )
