"""Leave a note beside the files that are no results of the study as it is now."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.receipts.audit import Audit

MARKER = "OUTDATED.txt"
_SHARED_FOLDERS = ("recordings", "corrected", "matrices", "reliability")
_LEFT_OVER = (
    "These files are no longer part of the study, and its report does not rest on them. They are\n"
    "kept, since another config may name them:"
)
_STALE = (
    "These files do not match the study's present config and inputs. A run that finishes replaces\n"
    "them:"
)


def mark_outdated(root: Path, analyses: Iterable[str], audit: Audit) -> list[Path]:
    """Write each folder's note, or remove it. Returns the folders that hold files left over."""
    stale = {Path(path) for log in audit.outdated() for path in audit.steps[log].present}
    wanted = {Path(path) for step in audit.steps.values() for path in step.outputs}
    stems = {_stem(path) for path in wanted if path.name.startswith("sub-")}
    _write_note(root, {_STALE: [path for path in stale if path.parent == root]})
    found = []
    for folder, files in _folders(root / name for name in (*_SHARED_FOLDERS, *analyses)):
        # The sidecars of a recording are not among its rules' outputs.
        sidecars = {path for path in files if path.suffix != ".h5" and _stem(path) in stems}
        left_over = files - wanted - sidecars
        _write_note(folder, {_LEFT_OVER: left_over, _STALE: files & stale})
        found += [folder] if left_over else []
    return sorted(found)


def _stem(path: Path) -> Path:
    return path.parent / path.name.rpartition("_")[0]


def _folders(tops: Iterable[Path]) -> Iterator[tuple[Path, set[Path]]]:
    """Shards are no results, and the output folder of another study is not this one's concern."""
    for top in tops:
        for folder, inner, names in os.walk(top):
            if "logs" in inner and "dataset_description.json" in names:
                inner.clear()
                continue
            inner[:] = [name for name in inner if name[0] != "." and not name.endswith("shards")]
            yield Path(folder), {Path(folder, name) for name in names if _is_result(name)}


def _is_result(name: str) -> bool:
    return name != MARKER and not name.startswith(".")


def _write_note(folder: Path, sections: dict[str, Iterable[Path]]) -> None:
    lists = {head: sorted(path.name for path in paths) for head, paths in sections.items()}
    parts = ["\n    ".join([f"{head}\n", *names]) for head, names in lists.items() if names]
    if parts:
        with atomic_path(folder / MARKER) as draft:
            draft.write_text("\n\n".join(parts) + "\n", encoding="utf-8", errors="replace")
    else:
        (folder / MARKER).unlink(missing_ok=True)
