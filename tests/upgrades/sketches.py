"""A few numbers for each part of a rule's output, which move when any of its values does."""

import base64
import json
import re
from collections import defaultdict

import numpy as np

from tests.upgrades.contents import contents_of

# The share by which values may differ and still count as the same.
TOLERANCE = 5e-4


def records_in(folder):
    """Yield each output that exists, with Snakemake's metadata about it."""
    for path in (folder / ".snakemake/metadata").iterdir():
        if (folder / (output := base64.urlsafe_b64decode(path.name).decode())).exists():
            yield output, json.loads(path.read_text())


def sketch_of(values):
    """Return the log of the norm, and projections on random directions in units of that norm."""
    values = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
    size = np.linalg.norm(values)
    directions = np.random.default_rng(0).standard_normal((3, len(values)))
    return [
        round(float(number), 4)
        for number in (np.log(size or 1), *directions @ values / (size or 1))
    ]


def sketches_in(folder):
    """Return each rule's revision, the rules it builds on, and a sketch of each numerical part."""
    records = dict(sorted(records_in(folder)))
    rules, parts = {}, defaultdict(list)
    for output, record in records.items():
        (revision,) = re.findall(r"'revision (\d+)'", " ".join(record["params"]))
        entry = rules.setdefault(
            record["rule"], {"revision": int(revision), "after": [], "parts": {}}
        )
        upstream = {records[path]["rule"] for path in record["input"] if path in records}
        entry["after"] = sorted({*entry["after"], *upstream})
        kind = re.sub(r".*/(sub-[^_]+_)?", "", output)
        for key, value in (contents_of(folder / output) or {}).items():
            if np.asarray(value).dtype.kind in "biufc":
                both = value.real + value.imag if np.iscomplexobj(value) else value
                parts[record["rule"], f"{kind} {key}"].append(np.ravel(both).astype(float))
    for (rule, name), values in parts.items():
        rules[rule]["parts"][name] = sketch_of(np.concatenate(values))
    return rules


def moved_parts(recorded, found):
    """Return the names of the parts that changed. A new one counts, as an old folder lacks it."""
    moved = recorded.keys() ^ found.keys()
    for name in recorded.keys() & found.keys():
        if np.abs(np.subtract(recorded[name], found[name])).max() > TOLERANCE:
            moved.add(name)
    return sorted(moved)


def unannounced_changes(recorded, found):
    """Return, by rule, the parts that moved although an old folder would not be made anew."""

    def is_redone(rule):
        is_raised = rule not in recorded or found[rule]["revision"] > recorded[rule]["revision"]
        return is_raised or any(map(is_redone, found[rule]["after"]))

    kept = (rule for rule in found if not is_redone(rule))
    changes = {rule: moved_parts(recorded[rule]["parts"], found[rule]["parts"]) for rule in kept}
    return {rule: parts for rule, parts in changes.items() if parts}
