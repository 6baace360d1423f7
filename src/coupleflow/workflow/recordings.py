"""The work of the jobs that open a recording: from its files to the library, and back."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from coupleflow.cleaning.clean import Cleaned, Signals
from coupleflow.cleaning.raw import clean_raw, signals_of
from coupleflow.cleaning.spectra import spectra_table
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.reading import OpenRecording, open_recording
from coupleflow.report.quality_pictures import write_component_picture, write_quality_picture
from coupleflow.sources.forward import Head, compute_lead_field, require_fit
from coupleflow.sources.records import LeadField
from coupleflow.storage.recordings import CLEANING, write_decisions, write_raw
from coupleflow.storage.tables import write_table


def clean_to_files(
    recording: Recording,
    clean: Callable[[Signals], Cleaned],
    outputs: Any,
    given: Mapping[str, Any],
) -> None:
    with open_recording(recording) as opened:
        signals = signals_of(opened.raw, opened.channels, opened.set_aside)
        data, cleaning, decisions = clean(signals)
    sensors = signals.sensors
    spectra = spectra_table(signals.data, sensors, data, cleaning)
    del signals  # saving makes another copy of the data
    write_table(outputs.spectra, spectra)
    write_quality_picture(outputs.quality, sensors, cleaning, decisions, spectra)
    write_component_picture(outputs.components, sensors, cleaning, decisions)
    highpass_hz = given.get("cleaning", {}).get("highpass_hz", 0)
    write_raw(outputs.clean, clean_raw(data, cleaning, opened.raw, highpass_hz))
    write_decisions(outputs.decisions, decisions)
    CLEANING.save(outputs.cleaning, cleaning, given)


def lead_field_of(opened: OpenRecording, datatype: str, head: Head) -> LeadField:
    info: mne.Info = opened.raw.info
    require_fit(info, datatype, head)
    if opened.coils is None:
        return compute_lead_field(info, datatype, head)
    of_coils = compute_lead_field(opened.coils.info, datatype, head)
    gain = np.tensordot(opened.coils.weights, of_coils.gain, axes=1)
    return replace(of_coils, gain=gain, channel=np.array(opened.channels))
