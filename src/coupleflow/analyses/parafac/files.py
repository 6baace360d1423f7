"""The files of the PARAFAC analysis."""

from coupleflow.storage.hdf5 import Layout

from .method.records import Model, Spectra

MODEL_FILES = (
    "factors.tsv",
    "loadings.tsv",
    "tests.tsv",
    "nulls.tsv",
    "model.h5",
    "statistics.json",
)


_LABELS = {
    "channel": "channel",
    "position_m": "channel xyz",
    "frequency_hz": "frequency",
    "time_s": "time",
    "subject": "subject",
    "condition": "condition",
}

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
