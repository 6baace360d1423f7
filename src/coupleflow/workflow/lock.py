"""One run at a time writes to an output folder, from whichever working directory it starts."""

import fcntl
import json
import os
import socket
from pathlib import Path
from typing import Any, TextIO

from coupleflow.errors import InputError
from coupleflow.workflow.events import say
from coupleflow.workflow.paths import Paths

_SNAKEMAKES_LOCKS = Path(".snakemake", "locks")


def lock_output(paths: Paths, is_local: bool) -> TextIO:
    """The lock lasts while the returned file is open, so that no kill can leave it behind."""
    Path(paths.logs).mkdir(parents=True, exist_ok=True)
    file = Path(paths.logs, "run.lock").open("a+", encoding="utf-8")  # noqa: SIM115
    last, here = _holder_in(file), socket.gethostname()
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another run is writing to {paths.root} (process {last.get('process')} on "
            f"{last.get('host')}). Wait for it, or choose another output."
        ) from None
    except OSError:  # the file system cannot lock, so nothing shows that the last run has ended
        last = {}
    if left := _left_by_snakemake(paths):
        # Some file systems lock for one machine only, and a cluster's jobs outlive their run.
        if not (last.get("host") == here and last.get("is_local")):
            raise InputError(
                f"The last run on {paths.root} was cut off, as by a closed terminal, or still goes "
                "on elsewhere. Once it and its jobs have ended, run once with --unlock, and again "
                "without it."
            )
        say("reruns", ["The last run was cut off, as by a closed terminal. This one goes on."])
        for path in left:
            path.unlink(missing_ok=True)
    file.truncate(0)
    file.write(json.dumps({"host": here, "process": os.getpid(), "is_local": is_local}))
    file.flush()
    return file


def _holder_in(file: TextIO) -> dict[str, Any]:
    file.seek(0)
    try:
        return json.load(file)
    except ValueError:
        return {}


def _left_by_snakemake(paths: Paths) -> list[Path]:
    """Return Snakemake's locks on this output. Each lists the files that a run reads or writes."""
    left = []
    for lock in _SNAKEMAKES_LOCKS.glob("*.output.lock"):
        if f"\n{paths.prefix}" in f"\n{lock.read_text(errors='replace')}":
            left += [lock, lock.with_name(lock.name.replace("output", "input"))]
    return left
