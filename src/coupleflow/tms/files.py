"""The file of a recording's clean trials."""

from coupleflow.storage.hdf5 import Layout
from coupleflow.tms.records import Epochs

EPOCHS = Layout(
    "tms-epochs",
    1,
    Epochs,
    {
        "data": "trial channel time",
        "channel": "channel",
        "position_m": "channel xyz",
        "time_s": "time",
        "onset_s": "trial",
        "pulse_s": "trial pulse",
    },
)
