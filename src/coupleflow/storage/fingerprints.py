"""Tell a file from any other that might lie in its place, without reading gigabytes."""

import hashlib
import stat
from functools import lru_cache
from pathlib import Path

from coupleflow.storage.cache import digest_of

_SMALL_BYTES = 2**18
_PIECES, _PIECE_BYTES = 16, 2**12
# Two results of an analysis may differ in a single number.
_RESULT_SUFFIXES = (".h5", ".tsv", ".json", ".html")


def fingerprint_of(path: str | Path) -> str | None:
    """Return a hash that stands for the file's content, or None if there is no such file.

    The bulky files of single recordings count by their size and by pieces from all over them.
    """
    file = Path(path)
    try:
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            return None
        is_result = file.suffix in _RESULT_SUFFIXES and not file.name.startswith("sub-")
        if is_result or status.st_size <= _SMALL_BYTES:
            return digest_of(file)
        return _digest_of_pieces(file, status.st_size, status.st_ctime_ns)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except PermissionError:  # the job that reads it says so
        return "unreadable"


@lru_cache(2**16)
def _digest_of_pieces(path: Path, size: int, _changed_at: int) -> str:
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb", buffering=0) as file:
        for piece in range(_PIECES):
            file.seek(piece * (size - _PIECE_BYTES) // (_PIECES - 1))
            digest.update(file.read(_PIECE_BYTES))
    return digest.hexdigest()[:32]
