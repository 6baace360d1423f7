"""Refuse a saved file that was made with other settings than the study's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from coupleflow.errors import InputError


def require_saved(key: str, path: str, file_name: str) -> None:
    if not Path(path).is_file():
        raise InputError(f"{key}: {path} does not exist. Name the {file_name} of a finished run.")


def require_same(
    saved: Mapping[str, Any], study: Mapping[str, Any], keys: Sequence[str], kind: str, path: str
) -> None:
    """Refuse a saved file that differs in one of the keys, each written as `section.key`."""
    differences = [
        f"{section}.{key} is {study[section][key]}, but {saved[section][key]} in the {kind}"
        for section, key in (name.split(".") for name in keys)
        if saved[section][key] != study[section][key]
    ]
    if differences:
        raise InputError(
            f"The {kind} {path} does not fit this config: {'; '.join(differences)}. Use its "
            f"settings, or make a new {kind}."
        )
