"""Recognise a full disk, which each library reports in its own way."""

import errno
import os
import shutil
from pathlib import Path

_MESSAGES = (os.strerror(errno.ENOSPC), os.strerror(errno.EDQUOT))
_LEAST_BYTES = 2**20


def is_full(folder: str | Path) -> bool:
    path = Path(folder).absolute()
    usage = shutil.disk_usage(next(place for place in (path, *path.parents) if place.exists()))
    # A file system without a size reports none as free.
    return usage.total > 0 and usage.free < _LEAST_BYTES


def tells_of_full_disk(text: str) -> bool:
    return any(message in text for message in _MESSAGES)


def full_disk_message(folder: str | Path) -> str:
    return (
        f"The run ran out of disk, or of quota, in {Path(folder).absolute()}. Make room and run "
        "again; finished work is kept."
    )
