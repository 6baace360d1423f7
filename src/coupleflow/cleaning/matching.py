"""Find the components that the user's corrections mean, in the present decomposition."""

from collections.abc import Sequence
from dataclasses import replace

from coupleflow.cleaning.records import Decision
from coupleflow.cleaning.topography import Topography, decode_topography, similarity
from coupleflow.errors import InputError

_LEAST_CORRELATION = 0.95
# The runner-up's 1 − r must be this many times the best match's, and more than rounding gives.
_LEAST_LEAD, _ROUNDING = 4, 1e-3


class UnclearCorrectionError(InputError):
    """A correction that does not point to exactly one of the present components."""


def match_components(
    corrections: Sequence[Decision], components: Sequence[Decision]
) -> list[Decision]:
    """Return the corrections under the names of the present components that they mean.

    `components` are the automatic decisions. A correction that was written for their very
    decomposition goes by its number, and any other by its topography.
    """
    topographies = {
        component.item: decode_topography(component.topography)
        for component in (components if corrections else ())
    }
    by_item = {component.item: component for component in components}
    matched: dict[str, Decision] = {}
    causes = []
    for correction in corrections:
        try:
            if components and correction.decomposition == components[0].decomposition:
                item, evidence = _by_number(correction, topographies), ""
            else:
                item, evidence = _by_topography(correction, topographies)
            found = replace(by_item[item], action=correction.action, cause=correction.cause)
            if matched.setdefault(item, replace(found, evidence=evidence)).action != found.action:
                raise UnclearCorrectionError(f"is now {item}, on which another row says otherwise")
        except UnclearCorrectionError as error:
            causes.append(f"{correction.item} of {correction.decomposition} {error}")
    if causes:
        raise UnclearCorrectionError(
            f"{'; '.join(causes)}. Take each such row out, run again, and copy the right one from "
            "the recording's decisions table, with its topography."
        )
    return [*matched.values()]


def _by_number(correction: Decision, topographies: dict[str, Topography]) -> str:
    item = correction.item
    if item not in topographies:
        raise UnclearCorrectionError("does not exist")
    # Such a row would mean one component here, and a different one on another machine.
    if correction.topography and (
        similarity(decode_topography(correction.topography), topographies[item]) < 1 - _ROUNDING
    ):
        raise UnclearCorrectionError("has the topography of another component in its row")
    return item


def _by_topography(correction: Decision, topographies: dict[str, Topography]) -> tuple[str, str]:
    """Return the one component of the same band that clearly matches, and the evidence."""
    if not correction.topography:
        raise UnclearCorrectionError(
            "was chosen in another decomposition, and its row has no topography to find it again"
        )
    wanted, band = decode_topography(correction.topography), correction.item.split()[0]
    candidates = [item for item in topographies if item.split()[0] == band]
    ranked = sorted((similarity(wanted, topographies[item]), item) for item in candidates)
    (second_r, second), (best_r, best) = [(0.0, ""), (0.0, ""), *ranked][-2:]
    if best_r < _LEAST_CORRELATION:
        nearest = f" (the nearest is {best}, with r {best_r:.3f})" if best_r else ""
        raise UnclearCorrectionError(f"matches none of the present components{nearest}")
    if 1 - second_r < _LEAST_LEAD * (1 - best_r) + _ROUNDING:
        raise UnclearCorrectionError(
            f"matches both {best} (r {best_r:.3f}) and {second} (r {second_r:.3f})"
        )
    origin = f"{correction.item} of {correction.decomposition}"
    return best, f"of {origin}, whose topography it has with r {best_r:.3f}"
