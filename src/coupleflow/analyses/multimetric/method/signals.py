"""Bring a clean recording into the study's common layout, passband and sampling rate."""

import numpy as np

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.filters import band_passed, muted, resampled, resampling_ratio
from coupleflow.cleaning.passband import Passband
from coupleflow.cleaning.records import Cleaning, Sensors, good_stretches
from coupleflow.cleaning.reference import average_reference
from coupleflow.cleaning.splines import interpolation
from coupleflow.sources.filters import region_filters
from coupleflow.sources.records import LeadField
from coupleflow.sources.settings import SourceSettings

from ..settings import BANDS_HZ
from .records import Signals


def to_layout(sensors: Sensors, layout: Sensors, reference: str) -> Floats:
    """Return the matrix from the sensors to the layout, which also replaces the bad channels.

    The average of other electrodes is another reference, so it is taken again.
    """
    weights = interpolation(sensors.positions, layout.positions)
    return average_reference(layout) @ weights if reference == "average" else weights


def common_signals(
    data: Singles,
    cleaning: Cleaning,
    passband: Passband,
    layout: Floats | None,
    lead_field: LeadField,
    sources: SourceSettings,
    seed: int,
) -> Signals:
    """Return the recording's good stretches in the common layout, passband and sampling rate.

    `layout` leads to the channels of the lead field. Without it, the lead field is that of the
    recording's sensors.
    """
    ratio = resampling_ratio(cleaning.sampling_hz, passband.sampling_hz)
    sampling_hz = cleaning.sampling_hz * ratio
    data = resampled(muted(data, cleaning.bad_segment, cleaning.sampling_hz), ratio)
    data = band_passed(data, sampling_hz, (passband.highpass_hz, passband.lowpass_hz))
    bounds = np.round(good_stretches(cleaning.bad_segment, cleaning.samples) * float(ratio))
    parts = [data[:, start:stop] for start, stop in bounds.astype(int) if stop > start]
    ends = np.cumsum([0, *(part.shape[1] for part in parts)])
    data = np.hstack(parts) if layout is None else layout.astype(np.float32) @ np.hstack(parts)
    native_cleaning = cleaning if layout is None else None
    return Signals(
        data=data,
        channel=cleaning.channel if layout is None else lead_field.channel,
        stretch=np.column_stack([ends[:-1], ends[1:]]),
        weights=region_filters(lead_field, native_cleaning, np.cov(data), sources, seed),
        band=np.array([*passband.among(BANDS_HZ)]),
        sampling_hz=sampling_hz,
    )
