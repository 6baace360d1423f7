"""DICS against minimum norm, by the number of electrodes and the length of the recording.

A blurred estimate is reliable too, so the simulation also asks for a planted truth.
"""

from functools import partial
from pathlib import Path

import numpy as np

from coupleflow.cleaning.raw import signals_of
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.simulation import eeg
from coupleflow.simulation.signals import Signals
from coupleflow.sources.choice import RecordingSize, choose_inverse
from coupleflow.sources.settings import SourceSettings
from steadiness.chain import (
    EDGES,
    LoadedRecording,
    cohort,
    in_parallel,
    lead_field_of,
    of_task,
    reliability_of,
    show,
)

LAYOUTS, SECONDS, PEOPLE = (
    ("ten_twenty", "biosemi32", "biosemi64", "biosemi128"),
    (60, 300, 600),
    24,
)
WAVELETS = CouplingSettings(min_hz=9.5, max_hz=11.4)
SPARSE = choose_inverse(SourceSettings(), [RecordingSize("eeg", 19, 60)], {})
INVERSES = {
    "DICS": {"inverse": "dics"},
    "Minimum norm": {"inverse": SPARSE.method, "regularisation": SPARSE.regularisation},
}


def _simulated(layout: str, seconds: int, lead_field: object, person: int) -> list:
    rng = np.random.default_rng(person)
    data = eeg.resting_eeg(layout, Signals(seconds, 64.0, rng), strength=0.6 * (person % 2))
    raw = eeg.as_raw(data + 0.5e-6 * rng.standard_normal(data.shape), layout, 64.0)
    recording = LoadedRecording(str(person), signals_of(raw, raw.ch_names, {}), lead_field)
    cleaned = recording.cleaned(low_components=0, high_components=0)
    return [recording.coupling(cleaned, WAVELETS, **settings) for settings in INVERSES.values()]


def _planted(couplings: list) -> tuple[float, float]:
    """Return the largest t between the groups, and the 20 best edges' distance from the truth."""
    phase = np.array([coupling.phase[-1][EDGES] for coupling in couplings])
    cases, controls = phase[1::2], phase[::2]
    t = (cases.mean(0) - controls.mean(0)) / np.sqrt(
        (cases.var(0, ddof=1) + controls.var(0, ddof=1)) / len(cases)
    )
    ends = couplings[0].position_mm[np.argwhere(EDGES)[np.argsort(-t)[:20]]]
    truth = np.array(eeg.PLANTED.nodes_mm)
    errors = [
        np.linalg.norm(ends - true_ends, axis=2).mean(axis=1) for true_ends in (truth, truth[::-1])
    ]
    return float(t.max()), float(np.median(np.min(errors, axis=0)))


def _real(settings: list[dict], recording: LoadedRecording) -> list:
    cleaned = recording.cleaned()
    return [recording.coupling(cleaned, **options)[1] for options in settings]


def _show_real(title: str, recordings: list[LoadedRecording], settings: dict[str, dict]) -> None:
    found = in_parallel(partial(_real, [*settings.values()]), recordings)
    for name, halves in zip(settings, zip(*found, strict=True), strict=True):
        tables = reliability_of(halves, [recording.name for recording in recordings])
        reliability = tables["frequencies"]["reliability"].reshape(3, -1).mean(axis=1)
        show(title, name, *tables["identification"]["identified"][1:], *reliability[1:])


def run(data: Path) -> None:
    show("Layout", "Seconds", "Inverse", "Reliability of phase", "Largest t", "Error (mm)")
    for layout in LAYOUTS:
        lead_field = lead_field_of(eeg.layout_raw(layout).info)
        for seconds in SECONDS:
            found = in_parallel(partial(_simulated, layout, seconds, lead_field), range(PEOPLE))
            for name, results in zip(INVERSES, zip(*found, strict=True), strict=True):
                couplings, halves = zip(*results, strict=True)
                table = reliability_of(halves, [*map(str, range(PEOPLE))])["frequencies"]
                show(layout, seconds, name, table["reliability"][-1], *_planted(couplings))

    show("Recordings", "Inverse", "Identified by amplitude, phase", "Reliability")
    _show_real("eyes", cohort(data / "eyes"), INVERSES)
    shares = {share: {"regularisation": share} for share in (0.05, SPARSE.regularisation, 0.5)}
    _show_real("moscow", of_task(data / "moscow", "rest"), shares)
