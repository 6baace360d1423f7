"""A process that runs one script after another, so that they share its imports.

It reads the scripts' paths from its standard input, and answers each with an exit code.
"""

import gc
import json
import os
import sys
import traceback
import warnings
from contextlib import suppress
from pathlib import Path


def run_script(path: str) -> int:
    search_path = [*sys.path]
    try:
        with warnings.catch_warnings():  # or only the first job's log would show a warning
            code = compile(Path(path).read_bytes(), path, "exec")
            exec(code, {"__name__": "__main__", "__file__": path})
    except SystemExit as stop:
        if isinstance(stop.code, str):
            sys.stderr.write(f"{stop.code}\n")
        return int(bool(stop.code))
    except Exception:  # noqa: BLE001  (as Python itself would end)
        traceback.print_exc()
        return 1
    finally:
        sys.path[:] = search_path
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


def serve(answer_pipe: int) -> None:
    for line in sys.stdin:
        os.write(answer_pipe, bytes([run_script(json.loads(line))]))
        # What survives is libraries, which no later collection needs to search again.
        gc.collect()
        gc.freeze()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        serve(int(sys.argv[1]))
    os._exit(0)  # unloading the libraries takes as long as a job
