"""The folder for what an installation computes only once."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path


def name_for(packages: Iterable[Path], *conditions: object) -> str:
    """Return a name that changes with the code in these folders, and with the conditions."""
    fingerprint = hashlib.sha256(repr(conditions).encode())
    for source in sorted(path for package in packages for path in package.glob("*.py")):
        fingerprint.update(source.read_bytes())
    return fingerprint.hexdigest()[:24]


def cache_folder(name: str, root: str | None = None) -> Path | None:
    """Create and return a folder in the cache, or return None if it cannot be written to."""
    try:
        base = root or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(base, "coupleflow", name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder
