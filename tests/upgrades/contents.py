"""What an output file holds, by the name of each of its parts."""

import json

import h5py
import mne
import numpy as np

from tests.helpers import read_table


def contents_of(path):
    """Return a file's parts by their names, or None for a picture or a page."""
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            attributes = {
                key: attribute for key, attribute in file.attrs.items() if key != "versions"
            }
            return {key: np.asarray(dataset[()]) for key, dataset in file.items()} | attributes
    if path.suffix == ".tsv":
        rows = read_table(path)
        header = path.read_text(encoding="utf-8").partition("\n")[0].split("\t")
        return {key: _typed([row[key] for row in rows]) for key in header}
    if path.suffix == ".json":
        return dict(_flat(json.loads(path.read_text()), ""))
    if path.name.endswith("bem-sol.fif"):
        return {"solution": mne.read_bem_solution(path)["solution"]}
    if path.suffix == ".fif":
        return {"data": mne.io.read_raw_fif(path).get_data()}
    return None


def _typed(texts):
    try:
        return np.array([np.nan if text == "n/a" else float(text) for text in texts])
    except ValueError:
        return np.array(texts)


def _flat(value, name):
    if isinstance(value, dict):
        for key, child in value.items():
            yield from _flat(child, f"{name}.{key}".lstrip("."))
    else:
        yield name, value
