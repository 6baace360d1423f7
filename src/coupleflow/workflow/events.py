"""What the workflow tells its user: through `coupleflow run`, or else on standard error."""

import json
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TextIO

# Names the file descriptor on which `coupleflow run` listens.
CHANNEL = "COUPLEFLOW_EVENTS"
INTERRUPTED = "Interrupted. Finished work is kept: run the same command again to go on."


@cache
def _channel() -> TextIO | None:
    descriptor = os.environ.pop(CHANNEL, None)  # no job may inherit it
    return os.fdopen(int(descriptor), "w", buffering=1) if descriptor else None


def has_listener() -> bool:
    return _channel() is not None


def send(kind: str, content: Any) -> None:
    if channel := _channel():
        with suppress(BrokenPipeError):  # the work goes on without a listener
            channel.write(f"{json.dumps([kind, content])}\n")


def say(kind: str, lines: Iterable[str]) -> None:
    if has_listener():
        send(kind, [*lines])
    else:
        sys.stderr.write("".join(f"{line}\n" for line in lines))


def name_report(path: str) -> None:
    line = f"Report: {Path(path).absolute()}"
    if has_listener():
        send("report", line)
    else:
        sys.stdout.write(f"{line}\n")
