"""Recognise the components that the stimulator causes, by their mean response to a pulse."""

import numpy as np
from scipy.ndimage import median_filter

from coupleflow.arrays import Floats
from coupleflow.cleaning.detectors import Verdict
from coupleflow.tms.settings import TmsSettings

# In SDs of the mean before the pulse: a peak that is locked to it, and what counts as a response.
_LOCKED, _ABOVE_NOISE = 6.0, 3.0
# After the cut.
_EARLY_SECONDS = 0.02
_SPIKE_SECONDS = 0.008


def pulse_verdict(
    response_uv: Floats, noise_uv: float, sampling_hz: float, settings: TmsSettings
) -> Verdict:
    """Name the stimulator's artifact that a component is, if any, and give the evidence.

    `response_uv` starts at a trial's last pulse, and is that at the strongest channel.
    """
    size = np.abs(response_uv)
    early = round((settings.cut_ms[1] / 1000 + _EARLY_SECONDS) * sampling_hz)
    energy = np.where(size > _ABOVE_NOISE * noise_uv, size**2, 0)
    smooth = median_filter(response_uv, 2 * round(_SPIKE_SECONDS * sampling_hz) + 1, mode="nearest")
    total = max(energy.sum(), np.finfo(float).tiny)
    sharp_share = np.sum((response_uv - smooth)[energy > 0] ** 2) / total
    evidence = (
        f"peak {size.max():.1f} µV at {1000 * size.argmax() / sampling_hz:.0f} ms, sharp_share "
        f"{sharp_share:.2f}"
    )
    if size.max() < max(_LOCKED * noise_uv, settings.artifact_uv):
        return None, evidence
    if size.argmax() <= early:
        keeps_its_sign = abs(response_uv[: 2 * early].sum()) > 0.8 * size[: 2 * early].sum()
        return "decay" if keeps_its_sign else "twitch", evidence
    return "recharge" if sharp_share > 0.5 else None, evidence
