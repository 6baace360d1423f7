"""Install a released commit."""

import os
import subprocess
import sys

import pytest

from tests.helpers import CLONE


def environment_of(commit, folder):
    """The environment in which `coupleflow` is the released one. It shares today's libraries."""
    archive = subprocess.run(["git", "archive", commit], cwd=CLONE, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the commit {commit}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    install = ["install", "--quiet", "--no-deps", "--target", folder / "installed", folder]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return os.environ | {"PYTHONPATH": str(folder / "installed")}
