"""A very small study that runs every rule, with configs that the first release accepts."""

import copy
import shutil
import subprocess
import sys

import mne_bids
import numpy as np
import yaml

from coupleflow.cleaning.raw import sensors_of
from coupleflow.simulation import eeg, tms
from coupleflow.simulation.design import Design
from coupleflow.simulation.hcp import write_hcp_cohort
from coupleflow.simulation.signals import Signals
from coupleflow.storage.tables import write_table
from tests.helpers import read_table

CONFIG = {
    "cohorts": {
        "study": {"bids": "data/rest", "corrections": "fixes.tsv"},
        "healthy": {"hcp": "data/hcp"},
    },
    "contrasts": {
        "ill": {
            "column": "group",
            "case": "patient",
            "control": "control",
            "clinical_scores": ["age"],
        }
    },
    "cleaning": {"high_components": 0},
    "sources": {"count": 20},
    "coupling": {"min_hz": 8, "max_hz": 16, "per_octave": 1},
    "multistage": {"reference": "healthy", "components": 2, "bags": 300, "bag_size": 3}
    | {"permutations": 4, "shadow_repeats": 2, "accuracy_permutations": 2, "shards": 1, "folds": 4}
    | {"edges": {"permutations": 19}}
    | {"controls": {"bag_sizes": [2], "inner_folds": [2], "classifiers": ["lda"]}},
    "multimetric": {"layout": "ten_twenty", "sampling_hz": 128, "shards": 1}
    | {"measures": ["mi"], "permutations": 50, "inner_folds": 2, "trials": 1, "folds": 8}
    | {"repeats": 1, "bootstraps": 100},
    "richclub": {"bands": {"alpha": [8, 15], "beta": [15, 30]}, "shards": 1}
    | {"surrogates": 200, "rewirings": 20, "repeats": 1, "folds": 4, "selection_permutations": 20},
}
TMS = {
    "output": "results/tms",
    "cohorts": {"study": {"bids": "data/tms"}},
    "conditions": {name: {"events": {"trial_type": name}} for name in ("real", "sham")},
    "contrasts": {"coil": {"entity": "condition", "case": "real", "control": "sham"}},
    "tms": {"components": 3, "sampling_hz": 250},
    "erpac": {"electrodes": {"coil": "c3"}, "phase_hz": 5, "surrogates": 50},
    "parafac": {"rank": 1, "highest_rank": 2, "permutations": 50},
}
CONFIG["multistage"]["controls"] |= {"forest_repeats": 1, "forest_folds": 2, "forest_trees": 10}
WITH_MODEL = CONFIG | {"apply": {"again": {"model": "model.h5", "cohort": "healthy"}}}
HEADER = "recording\tkind\titem\taction\tstart_s\tstop_s\tdecomposition\n"
BEFORE_ICA = "sub-0_task-rest\tchannel\tCz\tremove\nsub-0_task-rest\tsegment\t\tremove\t5\t6\n"


def write_rest(root, rng):
    """sub-1 has a channel that another program interpolated."""
    rows = []
    for number, (row, raw) in enumerate(
        eeg.site_cohort([eeg.Site("north", "ten_twenty", 4, 4)], 1, 30, seed=0)
    ):
        courses, forward = Signals(30, raw.info["sfreq"], rng), sensors_of(raw).positions[:, 1]
        raw[:, :] = raw.get_data() + np.outer(2e-4 * np.exp(40 * (forward - 0.1)), courses.blinks())
        raw[:, :] = raw.get_data() + np.outer(rng.normal(0, 4e-5, 19), courses.blinks())
        if number == 1:
            raw[0, :] = raw.get_data([1, 2, 3]).mean(axis=0)
        path = mne_bids.BIDSPath(str(number), task="rest", datatype="eeg", root=root / "rest")
        raw.set_montage(None)
        mne_bids.write_raw_bids(raw, path, allow_preload=True, format="EDF")
        rows.append(row | {"participant_id": f"sub-{number}"})
    write_table(
        root / "rest/participants.tsv", {key: [row[key] for row in rows] for key in rows[0]}
    )


def write_data(root):
    rng = np.random.default_rng(0)
    write_rest(root, rng)
    write_hcp_cohort(root / "hcp", Design(references=3, seconds=20, sampling_hz=128))
    for subject in "abcd":
        trials = tms.schedule([(1, 1)] * 26, rng)
        onsets = np.concatenate(trials)
        data = eeg.resting_eeg("ten_twenty", Signals(np.ceil(onsets[-1] + 3), 500.0, rng))
        coil = tms.Stimulator("ten_twenty", 500.0, data.shape[1], rng)
        data += (
            5e-7 * rng.standard_normal(data.shape) + coil.evoked(trials) + coil.artifacts(trials)
        )
        raw = eeg.as_raw(data, "ten_twenty", 500.0)
        stem = eeg.write_recording(root / "tms", {"sub": subject, "task": "tms"}, raw)
        events = {"onset": onsets, "duration": 0 * onsets, "trial_type": ["real", "sham"] * 13}
        write_table(f"{stem}_events.tsv", events)


def coupleflow(folder, config, *options, environment=None):
    """Returns all that it printed."""
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "coupleflow", "run", "study.yaml", *options]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
    return done.stdout + done.stderr


def analyse(folder, environment=None):
    """As a user would: clean, correct components, analyse, and apply the model that this gives."""
    (folder / "fixes.tsv").write_text(HEADER + BEFORE_ICA)
    tables = [f"results/recordings/study/sub-{n}/eeg/sub-{n}_task-rest_decisions.tsv" for n in "01"]
    coupleflow(folder, CONFIG, *tables, environment=environment)
    with (folder / "fixes.tsv").open("a") as fixes:
        for number, table in enumerate(tables):
            row = next(row for row in read_table(folder / table) if row["item"] == "low 2")
            fixes.write(
                f"sub-{number}_task-rest\tcomponent\tlow 2\tkeep\t\t\t{row['decomposition']}\n"
            )
    coupleflow(folder, CONFIG, "results/multistage/ill/model.h5", environment=environment)
    for saved in ("basis.h5", "ill/model.h5"):
        shutil.copy(folder / "results/multistage" / saved, folder)
    coupleflow(folder, TMS, environment=environment)
    return coupleflow(folder, WITH_MODEL, environment=environment)


def changed(config, section, **values):
    config = copy.deepcopy(config)
    config[section] |= values
    return config
