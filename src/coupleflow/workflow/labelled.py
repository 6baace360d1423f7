"""A coupling file as labelled arrays, for a notebook."""

import json
from typing import TYPE_CHECKING

import numpy as np

from coupleflow.coupling.files import COUPLING
from coupleflow.coupling.records import MEASURES
from coupleflow.sources.places import labels_at, mni_of
from coupleflow.storage.hdf5 import FilePath

if TYPE_CHECKING:
    import xarray


def load_coupling(path: FilePath) -> "xarray.Dataset":
    """Read one recording's `_coupling.h5`.

    `amplitude` and `phase` are (frequency, source, target), `power` is (frequency, source), and
    `windows` counts the clean windows. Each source has its AAL `region` and its MNI coordinates.
    """
    import xarray

    coupling = COUPLING.load(path)
    sources, regions = np.arange(len(coupling.position_mm)), labels_at(coupling.position_mm)
    edges = ("frequency", "source", "target")
    variables = {own: (edges, getattr(coupling, own)) for own in MEASURES}
    mni = zip("xyz", mni_of(coupling.position_mm).T, strict=True)
    return xarray.Dataset(
        {
            **variables,
            "power": (edges[:2], coupling.power),
            "windows": (edges[:1], coupling.windows),
        },
        {
            "frequency": ("frequency", coupling.frequency_hz, {"units": "Hz"}),
            "source": sources,
            "target": sources,
            "region": ("source", regions),
            "target_region": ("target", regions),
            **{f"mni_{axis}": ("source", own, {"units": "mm"}) for axis, own in mni},
        },
        {"settings": json.dumps(COUPLING.settings(path))},
    )
