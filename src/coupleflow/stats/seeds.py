"""Random numbers that depend on their purpose, never on the order in which jobs run."""

import hashlib
import json

import numpy as np


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """Return the independent stream that belongs to a master seed and a purpose.

    Parameters
    ----------
    seed : int
        The study's seed.
    *purpose : str or int
        Names and numbers that say what the stream is for.

    Returns
    -------
    numpy.random.Generator
        It is the same in every process.
    """
    key = json.dumps([part if isinstance(part, str) else int(part) for part in (seed, *purpose)])
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))
