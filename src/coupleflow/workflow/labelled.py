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
    """Read one recording's coupling as labelled arrays.

    Parameters
    ----------
    path : str or pathlib.Path
        The recording's `_coupling.h5`.

    Returns
    -------
    coupling : xarray.Dataset
        It has these variables:

        - `amplitude` and `phase`, of shape (n_frequencies, n_sources, n_sources): symmetric
          matrices with a zero diagonal, along the dimensions `frequency`, `source` and `target`.
        - `power`, of shape (n_frequencies, n_sources): the mean squared magnitude of each
          source's wavelet coefficients.
        - `windows`, of shape (n_frequencies,): the number of clean windows.

        `frequency` is in Hz. Each source has its AAL `region` (`target_region` along `target`),
        and `mni_x`, `mni_y` and `mni_z` in millimetres. The attribute `settings` holds the
        settings that made the file, as JSON.

    Raises
    ------
    ValueError
        If the file is missing or damaged, is no coupling file, or comes from a newer coupleflow.
    """
    import xarray

    coupling = COUPLING.load(path)
    sources, regions = np.arange(len(coupling.position_mm)), labels_at(coupling.position_mm)
    edges = ("frequency", "source", "target")
    variables = {measure: (edges, getattr(coupling, measure)) for measure in MEASURES}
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
            **{f"mni_{axis}": ("source", values, {"units": "mm"}) for axis, values in mni},
        },
        {"settings": json.dumps(COUPLING.settings(path))},
    )
