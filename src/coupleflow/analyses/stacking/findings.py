"""What the stacking analysis concludes about one contrast."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from coupleflow.coupling.edges import imported_nodes
from coupleflow.findings import Caveat, Finding
from coupleflow.report.baselines import baseline_names, named_rows
from coupleflow.report.classification import (
    accuracy_finding,
    balance_caveats,
    baseline_caveats,
    chance_caveats,
    covariate_sentence,
    labeling_caveats,
)
from coupleflow.report.entry import Entry
from coupleflow.report.maps import peak_places
from coupleflow.report.wording import is_significant, p_value, percent, sentences, series

from .files import PATTERNS
from .method.records import POWER, TANGENT_VIEWS, Patterns
from .report import strongest_maps, view_title

# If the typical source reaches this share of the peak, naming the peaks alone would mislead.
_NEARLY_AS_HIGH = 0.7
# Power that is more accurate than this leaves little for coupling to add.
_NEAR_CEILING = 0.9
# A smaller gain from twice the subjects is not worth recruiting for.
_WORTHWHILE_GAIN = 0.02


def conclude(entry: Entry) -> Iterator[Finding | Caveat]:
    statistics, design, groups = entry.statistics, entry.design, entry.groups
    yield accuracy_finding(statistics, "Held-out subjects")
    yield coupling_gain(statistics)
    path = entry.files["patterns"]
    yield strongest_pattern(PATTERNS.load(path), imported_nodes(PATTERNS.settings(path)))
    yield more_subjects(statistics)
    if adjustments := sentences(covariate_sentence(design), _on_blocks(statistics, groups.blocks)):
        yield Finding("adjustments", adjustments)

    names = baseline_names("features")
    simpler = {key: names[key] for key in (POWER, "confounds")}
    baselines = named_rows(entry.tables("participant_id", "site")["accuracies"], simpler)
    blocks = "blocks" if groups.blocks else ""
    yield from baseline_caveats(statistics, baselines, bool(design.covariates), blocks)
    yield from chance_caveats(statistics, "the patterns", withholds="pattern")
    yield from labeling_caveats(design)
    yield from balance_caveats(design, groups)


def coupling_gain(statistics: Mapping[str, Any]) -> Finding:
    """Say whether the coupling that leakage cannot produce classifies better than power alone."""
    if statistics["coupling_gain"] is None:
        unknown = "Matrices come without power, so it is unknown whether coupling adds to it."
        return Finding("coupling_gain", unknown)
    (low, high), p = statistics["coupling_gain_interval"], statistics["coupling_gain_p"]
    verdict = "adds" if low > 0 else "may add" if is_significant(p) else "was not shown to add"
    power = statistics["baselines"]["power"]
    details = sentences(
        f"Power alone gives {percent(power)}, and {percent(statistics['power_and_coupling'])} "
        "together with the coupling that leakage cannot produce: "
        f"{_points(statistics['coupling_gain'])} points (95% interval {_points(low)} to "
        f"{_points(high)}; one-sided p = {p_value(p)}).",
        power > _NEAR_CEILING and "Power leaves little room for a gain.",
    )
    return Finding("coupling_gain", f"Coupling {verdict} to power.", details, is_headline=True)


def more_subjects(statistics: Mapping[str, Any]) -> Finding:
    """Say from the learning curve whether a larger cohort would classify better."""
    gain, (low, high) = statistics["doubling_gain"], statistics["doubling_gain_interval"]
    outlook = "would more likely narrow the interval than raise the accuracy"
    if low > 0:
        outlook = "should help"
    elif gain >= _WORTHWHILE_GAIN:
        outlook = "may help"
    return Finding(
        "more_subjects",
        f"Going from half of the training subjects to all changed the accuracy by {_points(gain)} "
        f"points ({_points(low)} to {_points(high)}), so more subjects {outlook}.",
    )


def _points(share: float) -> str:
    return f"{100 * share:+.0f}" if round(100 * share) else "0"


def strongest_pattern(patterns: Patterns, nodes: Sequence[str]) -> Finding:
    """Say which view goes most closely with the score, and where. Imported nodes have names."""
    view, frequency = strongest_maps(patterns)[0]
    values, name = patterns.sources[view, frequency], view_title(str(patterns.map[view]))
    if not nodes:
        name = f"{name.lower()} at {patterns.frequency_hz[frequency]:.3g} Hz"
    # Without a sign, noise alone would raise the whole map.
    is_signed, size = patterns.map[view] not in TANGENT_VIEWS, np.abs(values)
    is_widespread = is_signed and abs(np.median(values)) > _NEARLY_AS_HIGH * size.max()
    extent = "nearly everywhere, and a little more in" if is_widespread else "most of all in"
    places = series(peak_places(size, patterns.position_mm, nodes))
    return Finding("pattern", f"The score goes most closely with {name}, {extent} {places}.")


def _on_blocks(statistics: Mapping[str, Any], block: str | None) -> str:
    if not block:
        return ""
    centred = ", whose mean was taken out in each fold" if statistics["n_sites"] > 1 else ""
    held_out = statistics["held_out_site"]
    return sentences(
        f"Labels were permuted within each {block}{centred}.",
        f"With each {block} held out whole, the accuracy within it is "
        f"{percent(held_out['balanced_accuracy'])} (AUC {held_out['auc']:.2f})."
        if held_out
        else "They are too small or too few to hold one out.",
    )
