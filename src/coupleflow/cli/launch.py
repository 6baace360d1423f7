"""Start Snakemake on the workflow that came with this package."""

import hashlib
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from coupleflow.cli.watch import watch
from coupleflow.settings.file import config_text, config_warnings
from coupleflow.storage.atomic import atomic_path

_PACKAGE = Path(__file__).resolve().parents[1]
_PROFILES = ("local", "slurm")


def workflow_folder() -> Path:
    """The clone, if the package is used from one."""
    clone = _PACKAGE.parents[1]
    is_clone = _PACKAGE.parent.name == "src" and (clone / "Snakefile").is_file()
    return clone if is_clone else _PACKAGE.with_name("coupleflow_workflow")


def run_snakemake(config: Path, options: Sequence[str], verbose: bool = False) -> int:
    snakefile, config = workflow_folder() / "Snakefile", _in_utf8(config)
    # --configfile would take a target that follows it for another file.
    command = ["--configfile", str(config), "--snakefile", str(snakefile), *_with_profile(options)]
    return (subprocess.call if verbose else watch)([sys.executable, "-m", "snakemake", *command])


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
        for each in options
        for word in (each.split("=", 1) if each.startswith("--profile=") else [each])
    ]
    if "--profile" not in words:
        words += ["--profile", "local"]
    for at, (before, word) in enumerate(zip(words, words[1:], strict=False), 1):  # noqa: RUF007
        if before == "--profile" and word in _PROFILES and not Path(word, "config.yaml").is_file():
            words[at] = str(workflow_folder() / "profiles" / word)
    return words
