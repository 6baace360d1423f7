import pytest

from coupleflow.sources.choice import Inverse, RecordingSize, choose_inverse
from coupleflow.sources.settings import SourceSettings

SPARSE, DENSE, SHORT, MEG = (
    RecordingSize("eeg", 19, 600),
    RecordingSize("eeg", 64, 600),
    RecordingSize("eeg", 128, 60),
    RecordingSize("meg", 102, 30),
)


@pytest.mark.parametrize(
    ("config", "recordings", "saved", "expected"),
    [
        ({}, [SPARSE], None, ("minimum_norm", 0.15)),
        ({}, [SHORT], None, ("minimum_norm", 0.15)),
        ({}, [DENSE, SHORT, DENSE], None, ("dics", 0.05)),
        ({}, [SPARSE, SPARSE, MEG], None, ("dics", 0.05)),
        ({"regularisation": 0}, [SPARSE], None, ("minimum_norm", 0)),
        ({"inverse": "auto"}, [SPARSE], None, ("dics", 0.05)),
        ({"inverse": "minimum_norm"}, [SPARSE], None, ("minimum_norm", 0.05)),
        ({"space": "aal"}, [SPARSE], None, ("eloreta", 0.05)),
        ({}, [SPARSE], ("dics", 0.1), ("dics", 0.1)),
        ({"inverse": "minimum_norm"}, [MEG], ("minimum_norm", 0.15), ("minimum_norm", 0.15)),
        ({"inverse": "eloreta"}, [MEG], ("dics", 0.1), ("eloreta", 0.05)),
    ],
)
def test_the_config_comes_first_then_what_is_saved_then_the_sensors(
    config, recordings, saved, expected
):
    settings = SourceSettings(**config)
    chosen = choose_inverse(settings, recordings, {"model.h5": Inverse(*saved)} if saved else {})
    assert (chosen.method, chosen.regularisation) == expected
    assert bool(chosen.reason) == ("inverse" not in config and "space" not in config)
