"""Write a struct in either version of MATLAB's format."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import savemat


def write_mat(path: Path, name: str, struct: dict[str, Any], as_hdf5: bool) -> None:
    """Write the struct, with dicts as structs and lists as cell arrays.

    Version 7.3 is HDF5, and 7 is not.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    if not as_hdf5:
        savemat(path, {name: _with_cells(struct)})
        return
    with h5py.File(path, "w", userblock_size=512) as file:
        _write(file, name, struct)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM")


def _with_cells(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_cells(inner) for key, inner in value.items()}
    return np.fromiter(value, object, len(value)) if isinstance(value, list) else value


def _write(parent: h5py.Group, name: str, value: Any) -> Any:
    if isinstance(value, dict):
        node, kind = parent.create_group(name), "struct"
        for key, inner in value.items():
            _write(node, key, inner)
    elif isinstance(value, list):
        store = parent.file.require_group("#refs#")
        references = [[_write(store, str(len(store)), element).ref] for element in value]
        node, kind = parent.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
    elif isinstance(value, str):
        codes = np.frombuffer(value.encode("utf-16-le"), np.uint16)[:, None]
        node, kind = parent.create_dataset(name, data=codes), "char"
    else:
        array = np.atleast_2d(value)
        kind = "single" if array.dtype == np.float32 else "double"
        node = parent.create_dataset(name, data=array.T.astype(kind))
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node
