"""What every script does around its work: keep a log, and fail readably."""

import errno
import resource
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from coupleflow.errors import InputError, Problems
from coupleflow.workflow.events import say
from coupleflow.workflow.tracking import receipt

_MARK = "coupleflow error: "
_PROGRESS_SECONDS = 30


@contextmanager
def job(snakemake: Any, about: str = "") -> Iterator[None]:
    """Send all output to the rule's log. `about` names the file that an error concerns."""
    path = Path(snakemake.log[0])
    path.parent.mkdir(parents=True, exist_ok=True)
    started = time.perf_counter()
    with path.open("w", encoding="utf-8", buffering=1) as log:
        try:
            with redirect_stdout(log), redirect_stderr(log):
                yield
        except InputError as error:
            message = f"{about}: {error}" if about and about not in str(error) else str(error)
        except Exception as error:  # noqa: BLE001  (the log gets the traceback, the user a line)
            traceback.print_exc(file=log)
            message = f"{snakemake.rule} failed with {type(error).__name__}; see {path}"
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                message = f"{snakemake.rule} ran out of disk; see {path}. Make room, and run again."
        else:
            seconds = time.perf_counter() - started
            log.write(f"Finished in {seconds:.1f} s. Its process has held {_peak_mb():.0f} MB.\n")
            log.write(receipt(snakemake.params, snakemake.input))
            return
        log.write(f"{_MARK}{message}\n")
    sys.exit(f"{_MARK}{message}")


def note_death(log: Path, rule: str, signal_number: int) -> None:
    """A process that is killed cannot say so itself."""
    message = (
        f"{_MARK}{rule} was ended by {signal.Signals(signal_number).name}; see {log}. Most often "
        "the memory ran out: run again with fewer --cores, or with more memory.\n"
    )
    with log.open("a", encoding="utf-8") as file:
        file.write(message)
    sys.stderr.write(message)


def blocks_of(wildcards: Any) -> tuple[int, int]:
    """The range that a shard's name gives."""
    return int(wildcards["start"]), int(wildcards["stop"])


def _peak_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def progress_log() -> Callable[[float], None]:
    """Return a function that takes the share done, and now and then logs it with the time left."""
    started = reported = time.monotonic()

    def report(share: float) -> None:
        nonlocal reported
        now = time.monotonic()
        if now - reported >= _PROGRESS_SECONDS and share > 0:
            reported = now
            left = (now - started) * (1 - share) / share
            sys.stderr.write(f"{share:.0%} done, about {left / 60:.0f} min left\n")

    return report


def repeat_errors(logs: str, since: float) -> None:
    """Put this run's errors last, where Snakemake's own messages have not buried them."""
    problems = Problems()
    for path in sorted(Path(logs).rglob("*.log")):
        if path.stat().st_mtime >= since:
            for line in path.read_text(encoding="utf-8", errors="replace").splitlines():
                if line.startswith(_MARK):
                    problems.add(line)
    try:
        problems.raise_any()
    except InputError as error:
        say("ending", ["", str(error), ""])
