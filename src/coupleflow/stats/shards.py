"""Check that shards are the whole of one computation."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from coupleflow.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """The base of every shard: the outcome of a range of numbered blocks of work.

    Attributes
    ----------
    start, stop : int
        It holds the blocks [start, stop).
    fingerprint : str
        It identifies the data and the choices that the shard was made from.
    """

    start: int
    stop: int
    fingerprint: str


Part = TypeVar("Part", bound=Blocks)


def fingerprint_of(choices: object, *arrays: NDArray[Any]) -> str:
    """Return a hash that differs whenever the choices or the data do.

    Parameters
    ----------
    choices : object
        Its `repr` must be the same in every process.
    *arrays : ndarray
        The data.

    Returns
    -------
    str
        A SHA-256 digest, in hexadecimal.
    """
    digest = hashlib.sha256(repr(choices).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()


def in_order(
    shards: Iterable[tuple[str, Part]], blocks: int, fingerprint: str
) -> Iterator[tuple[str, Part]]:
    """Pass on named shards, as long as they hold each block exactly once.

    Parameters
    ----------
    shards : iterable of (str, Blocks)
        Each shard with its name, in the order of their blocks.
    blocks : int
        The number of blocks in the whole computation.
    fingerprint : str
        The fingerprint that each shard must have.

    Yields
    ------
    (str, Blocks)
        Each shard with its name.

    Raises
    ------
    InputError
        If a shard is missing, out of place, or made from other data or settings.
    """
    position = 0
    for name, shard in shards:
        if shard.fingerprint != fingerprint:
            refuse_shard(name, "was made from other data or settings")
        if shard.start != position or shard.stop > blocks:
            held = f"holds blocks {shard.start} to {shard.stop}"
            refuse_shard(name, f"{held}, but block {position} comes next")
        yield name, shard
        position = shard.stop
    if position != blocks:
        raise InputError(f"The shards end at block {position} of {blocks}. Run the workflow again.")


def refuse_shard(name: str, fault: str) -> NoReturn:
    """Stop, and tell the user to delete a shard.

    Parameters
    ----------
    name : str
        The shard's name.
    fault : str
        What is wrong with it, as the rest of a sentence.

    Raises
    ------
    InputError
        Always.
    """
    raise InputError(f"The shard {name} {fault}. Delete it, and run the workflow again.")


def joined(
    shards: Iterable[tuple[str, Blocks]], blocks: int, fingerprint: str, *fields: str
) -> dict[str, NDArray[Any]]:
    """Join fields of all shards along their first axis.

    Parameters
    ----------
    shards : iterable of (str, Blocks)
        Each shard with its name, in the order of their blocks.
    blocks : int
        The number of blocks in the whole computation.
    fingerprint : str
        The fingerprint that each shard must have.
    *fields : str
        The names of the fields.

    Returns
    -------
    dict of str to ndarray
        The joined array of each field.

    Raises
    ------
    InputError
        If a shard is missing, out of place, or made from other data or settings.
    """
    parts = [part for _, part in in_order(shards, blocks, fingerprint)]
    return {
        name: np.array([row for part in parts for row in getattr(part, name)]) for name in fields
    }
