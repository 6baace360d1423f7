"""Run Snakemake with its output in a log, and show only what the user needs."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from rich.console import Console

from coupleflow.cli.display import Display, Progress, duration
from coupleflow.workflow.events import CHANNEL

_MOST_LINES = {"groups": 15, "warnings": 14}
_LAST_LINES = 25


class Listener:
    def __init__(self) -> None:
        self.display: Display | None = None
        self.has_started = False
        self.told: list[str] = []
        self.ending: list[str] = []

    def hear(self, kind: str, content: Any) -> None:
        if kind == "planned":
            self.has_started = True
            if content["work"]:
                self.display = Display(Progress(**content), Console(stderr=True))
        elif kind == "done":
            assert self.display
            self.display.add(content)
        elif kind == "ending":
            self.ending += content
        else:
            self.told += content
            most = _MOST_LINES.get(kind, len(content))
            _show(content[:most])
            if more := len(content[most:]):
                _show([f"({more} more lines on {kind} are in the log and the report.)"])


def watch(command: Sequence[str]) -> int:
    """What starts no job, such as a dry run, is shown as Snakemake prints it."""
    path = Path(".snakemake", "log", f"{time.strftime('%Y-%m-%dT%H%M%S')}.{os.getpid()}.run.log")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    except OSError:  # Snakemake will say so, unless --directory sends it elsewhere
        return subprocess.call(command)
    listener = Listener()
    with path.open("a", encoding="utf-8", errors="backslashreplace", buffering=1) as log:
        code = _listen(command, listener, log)
    printed = path.read_text(encoding="utf-8", errors="replace").splitlines()
    if not listener.has_started:
        path.unlink()
        _show(printed)
        return code
    if code and not listener.ending:
        _show(printed[-_LAST_LINES:])
    verdict = "Nothing was left to do"
    if listener.display:
        elapsed = duration(listener.display.progress.elapsed)
        verdict = f"Stopped after {elapsed}" if code else f"Done in {elapsed}"
    _show([f"{verdict}. Snakemake's log: {path}"])
    print(*listener.ending, sep="\n", file=sys.stderr if code else sys.stdout)
    return code


def _listen(command: Sequence[str], listener: Listener, log: TextIO) -> int:
    ours, theirs = os.pipe()
    environment = os.environ | {CHANNEL: str(theirs)}
    process = subprocess.Popen(command, stderr=log, env=environment, pass_fds=[theirs])
    os.close(theirs)
    with os.fdopen(ours) as events, _ended_only_with(process):
        for line in events:
            listener.hear(*json.loads(line))
            while listener.has_started and listener.told:
                log.write(f"{listener.told.pop(0)}\n")
        code = process.wait()
    if listener.display:
        listener.display.close()
    return code if code >= 0 else 128 - code


@contextmanager
def _ended_only_with(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """Snakemake needs time to stop its jobs and unlock. Ctrl-C reaches it directly."""
    handlers = {
        signal.SIGINT: signal.signal(signal.SIGINT, lambda *_: None),
        signal.SIGTERM: signal.signal(signal.SIGTERM, lambda *_: process.terminate()),
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _show(lines: Iterable[str]) -> None:
    sys.stderr.write("".join(f"{line}\n" for line in lines))
