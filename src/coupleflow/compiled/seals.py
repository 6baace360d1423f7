"""Keep Numba from loading a damaged file of its cache, which would crash or compute wrongly."""

import hashlib
from contextlib import suppress
from pathlib import Path

from numba.core import event


class Seals(event.Listener):
    """The cache's checksums: beside each file that Numba wrote, an empty one named by its hash."""

    def __init__(self, folder: Path) -> None:
        """Delete the files without a seal, so that their kernels are compiled again."""
        self._folder, self._depth = folder, 0
        self._sound: set[Path] = set()
        for path in self._files():
            with suppress(OSError):  # another process may be doing the same
                if _seal_of(path).exists():
                    self._sound.add(path)
                else:
                    path.unlink()
        # Numba holds this lock from before it compiles a kernel until it has saved it.
        event.register("numba:compiler_lock", self)

    def on_start(self, _: event.Event) -> None:
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            for path in self._files() - self._sound:
                with suppress(OSError):
                    _seal_of(path).touch()
                    self._sound.add(path)

    def _files(self) -> set[Path]:
        return {*self._folder.glob("*/*.nb[ic]")}


def _seal_of(path: Path) -> Path:
    return path.with_name(f"{hashlib.sha256(path.read_bytes()).hexdigest()[:32]}.seal")
