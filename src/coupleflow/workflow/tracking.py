"""What a rule's params hold so that a job is redone exactly when its result would change."""

from collections.abc import Iterable
from pathlib import Path

from coupleflow.storage.cache import digest_of

_SMALL_BYTES = 2**20


def revision(number: int) -> str:
    """Return a rule's revision as a param.

    Raise the number whenever the rule would write something else from the same inputs. It is text,
    since Snakemake compares a job's params as a set, without their names.
    """
    return f"revision {number}"


def content_of(paths: Iterable[str | Path]) -> list[tuple[str, str]]:
    """Return the name and a fingerprint of each of the user's files.

    Snakemake alone would miss a change that comes with an older date.
    """
    return [(path.name, _fingerprint(path)) for path in map(Path, paths) if path.is_file()]


def _fingerprint(path: Path) -> str:
    status = path.stat()
    if status.st_size > _SMALL_BYTES:
        return f"{status.st_size} bytes of {int(status.st_mtime)}"
    try:
        return digest_of(path)
    except PermissionError:  # the job says so
        return "unreadable"
