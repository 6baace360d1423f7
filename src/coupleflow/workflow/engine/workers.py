"""Let Snakemake hand its scripts to processes that are running already.

Starting Python and importing the libraries takes ten times as long as a short recording's job.
"""

import atexit
import json
import os
import subprocess
import sys
from pathlib import Path
from queue import Empty, LifoQueue
from typing import Any

import psutil
import snakemake.script

from coupleflow.workflow.job import note_death

# As Snakemake sets them for a job of one thread.
_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "GOTO_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
}
# A worker that holds more memory than this between jobs gives it back by ending.
_MOST_IDLE_BYTES = 700e6


class Worker:
    def __init__(self, temporary_folder: str) -> None:
        self._answers, write_end = os.pipe()
        self._process = subprocess.Popen(
            # -P: the user's working directory may hold files that are named like modules.
            [sys.executable, "-P", "-m", "coupleflow.workflow.engine.worker", str(write_end)],
            stdin=subprocess.PIPE,
            pass_fds=[write_end],
            env=os.environ
            | _ONE_THREAD
            | ({"TMPDIR": temporary_folder} if temporary_folder else {}),
            bufsize=0,
        )
        os.close(write_end)

    def run(self, script: str) -> int:
        """Return the script's exit code, or minus the signal that ended the process."""
        assert self._process.stdin
        self._process.stdin.write(f"{json.dumps(script)}\n".encode())
        answer = os.read(self._answers, 1)
        return answer[0] if answer else self._process.wait() or 1

    @property
    def is_reusable(self) -> bool:
        is_alive = self._process.poll() is None
        return is_alive and psutil.Process(self._process.pid).memory_info().rss < _MOST_IDLE_BYTES

    def end(self) -> None:
        self._process.communicate()
        os.close(self._answers)


class Workers:
    """A pool that starts a worker whenever none is idle, so one for each concurrent job at most."""

    def __init__(self) -> None:
        self._idle: dict[str, LifoQueue[Worker]] = {}

    def run(self, script: str, temporary_folder: str = "") -> int:
        idle = self._idle.setdefault(temporary_folder, LifoQueue())
        try:
            while not (worker := idle.get_nowait()).is_reusable:
                worker.end()
        except Empty:
            worker = Worker(temporary_folder)
        code = worker.run(script)
        if worker.is_reusable:
            idle.put(worker)
        else:
            worker.end()
        return code

    def end(self) -> None:
        for idle in self._idle.values():
            while not idle.empty():
                idle.get().end()


_WORKERS = Workers()


class _ScriptInWorker(snakemake.script.PythonScript):
    def execute_script(self, fname: str, edit: Any = False) -> None:
        has_separate_software = self.conda_env or self.container_img or self.env_modules
        if has_separate_software or self.threads > 1 or self.shadow_dir or self.bench_record:
            super().execute_script(fname, edit)
        elif code := _WORKERS.run(fname, self.resources.get("tmpdir") or ""):
            if code < 0:
                note_death(Path(self.log[0]), self.rulename, -code)
            raise subprocess.CalledProcessError(code, self.local_path)


def use_workers() -> None:
    snakemake.script.PythonScript = _ScriptInWorker
    atexit.register(_WORKERS.end)
