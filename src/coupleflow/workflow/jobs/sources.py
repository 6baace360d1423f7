"""From an open recording to its lead field."""

from dataclasses import replace

import mne
import numpy as np

from coupleflow.cohorts.reading import OpenRecording
from coupleflow.sources.forward import Head, compute_lead_field, require_fit
from coupleflow.sources.records import LeadField


def lead_field_of(opened: OpenRecording, datatype: str, head: Head) -> LeadField:
    info: mne.Info = opened.raw.info
    require_fit(info, datatype, head)
    if opened.coils is None:
        return compute_lead_field(info, datatype, head)
    of_coils = compute_lead_field(opened.coils.info, datatype, head)
    gain = np.tensordot(opened.coils.weights, of_coils.gain, axes=1)
    return replace(of_coils, gain=gain, channel=np.array(opened.channels))
