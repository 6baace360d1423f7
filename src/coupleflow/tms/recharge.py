"""Cut the spike with which the stimulator recharges, some time after a pulse."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from coupleflow.cleaning.records import Decision
from coupleflow.timeline import runs
from coupleflow.tms.pulses import interpolate_pulses
from coupleflow.tms.records import Epochs
from coupleflow.tms.settings import TmsSettings

# A spike stands out from the median of this much time on both sides. Brain responses are wider.
_SPIKE_SECONDS = 0.005
_MARGIN_SECONDS = 0.003


def without_recharge(epochs: Epochs, settings: TmsSettings) -> tuple[Epochs, list[Decision]]:
    """Bridge the spikes that show in the mean of each protocol.

    A protocol is the trials with so many pulses over so much time.
    """
    hz, data, decisions = epochs.sampling_hz, epochs.data.copy(), []
    kinds = np.column_stack([epochs.pulses, np.round(np.nanmax(epochs.pulse_s, axis=1), 1)])
    for pulses, seconds in np.unique(kinds, axis=0):
        trials = np.flatnonzero(np.all(kinds == (pulses, seconds), axis=1))
        if len(trials) < settings.min_trials:
            continue
        mean = data[trials].mean(axis=0)
        smooth = median_filter(mean, (1, 2 * round(_SPIKE_SECONDS * hz) + 1))
        spike_uv = 1e6 * np.abs(mean - smooth).max(axis=0)
        is_spike = binary_dilation(
            spike_uv > settings.artifact_uv / 2, iterations=max(1, round(_MARGIN_SECONDS * hz))
        )
        for trial in trials if is_spike.any() else ():
            interpolate_pulses(data[trial], is_spike)
        for start, stop in runs(is_spike):
            item = f"{1000 * epochs.time_s[start]:.0f} to {1000 * epochs.time_s[stop - 1]:.0f} ms"
            evidence = f"{spike_uv[start:stop].max():.0f} µV in the mean of {len(trials)} trials"
            decisions.append(Decision("artifact", item, "removed", "recharge", evidence))
    return replace(epochs, data=data), decisions
