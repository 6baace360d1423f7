"""The files of TMS-EEG and of its analyses."""

from coupleflow.analyses.parafac.records import Model, Spectra
from coupleflow.cleaning.tms.records import Epochs
from coupleflow.storage.hdf5 import Layout

_CHANNELS = {"channel": "channel", "position_m": "channel xyz"}
_LABELS = {
    **_CHANNELS,
    "frequency_hz": "frequency",
    "time_s": "time",
    "subject": "subject",
    "condition": "condition",
}

EPOCHS = Layout(
    "tms-epochs",
    1,
    Epochs,
    {
        "data": "trial channel time",
        **_CHANNELS,
        "time_s": "time",
        "onset_s": "trial",
        "pulse_s": "trial pulse",
    },
)
SPECTRA = Layout(
    "parafac-spectra",
    1,
    Spectra,
    {
        "values": "channel frequency time subject condition",
        "trials": "subject condition",
        **_LABELS,
    },
)
PARAFAC = Layout(
    "parafac-model",
    1,
    Model,
    {
        **{f"{mode}_profile": f"{mode} component" for mode in ("channel", "frequency", "time")},
        **{f"{mode}_loading": f"{mode} component" for mode in ("subject", "condition")},
        **_LABELS,
    },
)
