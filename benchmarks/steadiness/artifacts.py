"""Do blinks go and rhythms stay? And how often do the rules agree with ICLabel?"""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy import signal

from coupleflow.cleaning.filters import band_passed
from coupleflow.cleaning.robust import robust_sd
from coupleflow.timeline import mask_of
from steadiness.chain import LoadedRecording, cohort, in_parallel, of_task, show

SETTINGS = {
    "Default": {},
    "At all frequencies": {"eye_hz": 0, "muscle_hz": 0},
    "FastICA": {"ica": "fastica"},
}
RHYTHMS = (
    (("Fz", "F3", "F4"), (4, 8)),
    (("Fz", "F3", "F4"), (8, 13)),
    (("Fp1", "Fp2"), (8, 13)),
    (("O1", "O2"), (8, 13)),
)
FEWEST_BLINKS = 5


def _rows(channels: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    plain = [channel.removeprefix("EEG ").removesuffix("-LE").strip(".") for channel in channels]
    return np.isin(plain, names)


def _what_is_left(recording: LoadedRecording) -> np.ndarray:
    """Return the share that each setting leaves, as `(n_settings, 1 + n_rhythms)`.

    The columns are the mean blink's peak, and each rhythm's power between the blinks.
    """
    before, cleaning, _ = recording.cleaned(low_components=0, high_components=0)
    hz, good = cleaning.sampling_hz, ~mask_of(cleaning.bad_segment, cleaning.samples)
    front = _rows(cleaning.channel, ("Fp1", "Fp2"))
    if not front.any():
        return np.full((len(SETTINGS), 1 + len(RHYTHMS)), np.nan)
    slow = band_passed(before[front], hz, (1, 10)).mean(axis=0)
    height = max(5 * robust_sd(slow), 40e-6)
    peaks = signal.find_peaks(slow * good, height, distance=0.3 * hz)[0]
    between = good & ~mask_of(np.column_stack([peaks, peaks]), len(good), round(0.6 * hz))

    def sizes(data: np.ndarray) -> np.ndarray:
        blink = data[np.ix_(front, peaks)].mean() if len(peaks) >= FEWEST_BLINKS else np.nan
        bands = (
            band_passed(data[_rows(cleaning.channel, names)], hz, band) for names, band in RHYTHMS
        )
        return np.array([abs(blink), *(np.mean(band[:, between] ** 2) for band in bands)])

    return np.array(
        [sizes(recording.cleaned(**settings)[0]) / sizes(before) for settings in SETTINGS.values()]
    )


def _verdicts(recording: LoadedRecording) -> list[tuple[str, str]]:
    """Pair the rules' and ICLabel's labels of the same components. A kept one counts as none."""
    both = (recording.cleaned(eeg_labeller=labeller)[2] for labeller in ("rules", "iclabel"))
    causes = (
        [
            decision.cause if decision.action == "removed" else "none"
            for decision in decisions
            if decision.item.startswith("low")
        ]
        for decisions in both
    )
    return [*zip(*causes, strict=True)]


def run(data: Path) -> None:
    show("Recordings", "Settings", "With blinks", "Blink left: median, over half", *RHYTHMS)
    for name, task in (
        ("perak", "open"),
        ("perak", "closed"),
        ("eyes", "open"),
        ("eyes", "closed"),
    ):
        left = np.array(in_parallel(_what_is_left, of_task(data / name, task)))
        for setting, shares in zip(SETTINGS, left.swapaxes(0, 1), strict=True):
            blinks = shares[~np.isnan(shares[:, 0]), 0]
            of_blinks = (np.median(blinks), int(np.sum(blinks > 0.5))) if len(blinks) else ("", "")
            spans = (
                f"{middle:.2f} ({low:.2f})"
                for middle, low in np.nanquantile(shares[:, 1:], (0.5, 0.1), axis=0).T
            )
            show(f"{name} {task}", setting, len(blinks), *of_blinks, *spans)

    show("Rules", "ICLabel", "Components of eyes")
    counts = Counter(
        pair for verdicts in map(_verdicts, cohort(data / "eyes")) for pair in verdicts
    )
    for pair, count in counts.most_common():
        show(*pair, count)
