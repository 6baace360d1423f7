"""Start Snakemake on the workflow that came with this package."""

import hashlib
import sys
from collections.abc import Sequence
from pathlib import Path

from coupleflow.cli.watch import call, watch
from coupleflow.settings.file import config_text, config_warnings
from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.environment import workflow_folder

_PROFILES = ("local", "slurm")


def run_snakemake(config: Path, options: Sequence[str], verbose: bool = False) -> int:
    snakefile, config = workflow_folder() / "Snakefile", _in_utf8(config)
    # --configfile would take a target that follows it for another file.
    command = ["--configfile", str(config), "--snakefile", str(snakefile), *_with_profile(options)]
    program = [sys.executable, "-m", "snakemake"]
    return call([*program, *command]) if verbose else watch([*program, *_with_logger(command)])


def _with_logger(options: list[str]) -> list[str]:
    """It reports the progress, beside any logger that the user names."""
    if "--logger" not in options:
        options = ["--logger", *options]
    after = options.index("--logger") + 1
    return [*options[:after], "coupleflow", *options[after:]]


def _in_utf8(config: Path) -> Path:
    """Snakemake reads no other encoding. A copy lies where the cluster's jobs can see it."""
    content = config_text(config)[0].encode()
    if config.read_bytes().endswith(content):
        return config
    for warning in config_warnings(config):
        print(f"Warning: {warning}", file=sys.stderr)
    copy = Path(".snakemake", "utf-8", hashlib.sha256(content).hexdigest()[:16], config.name)
    with atomic_path(copy) as draft:
        draft.write_bytes(content)
    return copy


def _with_profile(options: Sequence[str]) -> list[str]:
    """`local` and `slurm` mean the package's, unless the working directory has such a folder."""
    words = [
        word
        for option in options
        for word in (option.split("=", 1) if option.startswith("--profile=") else [option])
    ]
    if "--profile" not in words:
        words += ["--profile", "local"]
    for at, (before, word) in enumerate(zip(words, words[1:], strict=False), 1):  # noqa: RUF007
        if before == "--profile" and word in _PROFILES and not Path(word, "config.yaml").is_file():
            words[at] = str(workflow_folder() / "profiles" / word)
    return words
