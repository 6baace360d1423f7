"""Whatever has happened to an output folder, a run leaves in it what it would in a fresh one."""

import os
import random
import shutil
import signal
import time

import pytest

from tests.workflow.small_study import (
    CONTRAST,
    FULL_QUEUE,
    SmallStudy,
    differences,
    printed_by,
    results_in,
)

pytestmark = pytest.mark.analyses
HISTORIES = int(os.environ.get("COUPLEFLOW_HISTORIES", 2))


class History:
    def __init__(self, study, seed):
        self.study, self.random, self.events = study, random.Random(seed), []
        self.copies = []
        self.keep_a_copy()

    def happen(self, event):
        self.events.append((event.__name__, event()))

    def relabel(self):
        self.study.relabel(*self.random.sample(range(14), 2))

    def change_the_column(self):
        contrast = self.study.config["contrasts"]["c"]
        contrast["column"] = {"group": "other", "other": "group"}[contrast["column"]]

    def change_a_setting(self):
        self.study.config["seed"] = self.random.randrange(3)
        self.study.config["stacking"]["shards"] = self.random.choice([1, 2])

    def exclude(self):
        self.study.config["cohorts"]["study"]["exclude"] = [f"0x{self.random.randrange(14)}"]

    def add_or_remove_a_contrast(self):
        contrasts = self.study.config["contrasts"]
        if not contrasts.pop("d", None):
            contrasts["d"] = CONTRAST | {"column": "other"}

    def swap_two_files(self):
        """Each keeps its date."""
        first, second = self.random.sample(sorted(self.study.data.glob("*/*alpha*.tsv")), 2)
        first.rename(spare := first.with_name("spare"))
        second.rename(first)
        spare.rename(second)

    def keep_a_copy(self):
        copy = self.study.folder / f"copy-{len(self.copies)}"
        self.copies.append(shutil.copytree(self.study.output, copy))

    def restore(self):
        """All or a part, with the old dates or new ones, over what is there or in its place."""
        part = self.random.choice([".", ".", "stacking", "logs", "matrices"])
        how, target = self.random.choice([shutil.copy, shutil.copy2]), self.study.output / part
        if is_replaced := self.random.random() < 0.5:
            shutil.rmtree(target)
        source = self.random.choice(self.copies) / part
        shutil.copytree(source, target, copy_function=how, dirs_exist_ok=True)
        return part, how.__name__, is_replaced

    def start(self, *options, **environment):
        place = self.random.choice(["work", "elsewhere"])
        triggers = self.random.choice([[], ["--rerun-triggers", "mtime"]])
        environment["COUPLEFLOW_ENGINE"] = self.random.choice(["on", "on", "on", "off"])
        self.events.append((place, triggers, environment["COUPLEFLOW_ENGINE"]))
        return self.study.start(*options, *triggers, place=place, **environment)

    def run_a_part(self):
        printed_by(self.start(self.study.summary.with_name("features.h5")))

    def run_and_keep_a_copy(self):
        printed_by(self.start(self.study.summary))
        self.keep_a_copy()

    def kill(self):
        since, process = time.time(), self.start()
        self.study.wait_for_jobs(process, self.random.randrange(1, 5), since)
        if process.poll() is None:
            os.killpg(
                process.pid, self.random.choice([signal.SIGKILL, signal.SIGHUP, signal.SIGINT])
            )
        process.communicate()

    def be_refused(self):
        cluster = self.study.refusing(FULL_QUEUE) | {"COUPLEFLOW_WAIT_MINUTES": "0"}
        process = self.start("--profile", "slurm", "--retries", "0", **cluster)
        process.communicate(timeout=300)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = SmallStudy.new(tmp_path_factory.mktemp("history"))
    study.run()
    return study


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_the_last_run_gives_what_a_fresh_folder_does(finished, tmp_path, seed):
    study = finished.copied_to(tmp_path)
    history = History(study, seed)
    edits = [history.relabel, history.change_the_column, history.change_a_setting]
    edits += [history.exclude, history.add_or_remove_a_contrast, history.swap_two_files]
    runs = [history.run_a_part, history.run_and_keep_a_copy, history.kill, history.be_refused]
    for edit, run in zip(
        history.random.sample(edits, 3), history.random.sample(runs, 3), strict=True
    ):
        history.happen(edit)
        history.happen(run)
        if history.random.random() < 0.5:
            history.happen(history.restore)
    printed_by(history.start())

    found = results_in(study.output)
    shutil.rmtree(study.output)
    study.run(place="fresh")
    assert len(found) > 30
    assert differences(found, results_in(study.output)) == [], history.events
