"""The files whose change makes a recording's jobs run again."""

import os

import pytest

from coupleflow.cohorts.bids import Recording
from coupleflow.workflow.headers import Headers
from coupleflow.workflow.tracking import content_of
from tests.cohorts.test_cohorts import touch
from tests.recording_files import noise, write_eeg


@pytest.mark.parametrize(
    ("ending", "read"),
    [
        ("meg.ds", ["BadChannels", "bad.segments", "MarkerFile.mrk", "a.res4", "a.meg4", "a.hc"]),
        ("meg", ["config", "hs_file", "c,rfDC"]),
    ],
)
def test_an_edit_inside_a_folder_counts_and_a_stray_file_does_not(tmp_path, ending, read):
    folder = tmp_path / f"sub-a/meg/sub-a_task-rest_{ending}"
    for name in read:
        touch(folder, name)

    def content():
        return content_of(Recording(tmp_path, folder).files())

    earlier = content()
    for stray in (".DS_Store", "._a.res4", "Thumbs.db"):
        touch(folder, stray)
    assert content() == earlier
    for name in read:
        (folder / name).write_text("edited")
        os.utime(folder / name, (1e9, 1e9))
        assert content() != earlier, name
        earlier = content()


def test_a_new_sidecar_in_a_folder_that_was_listed_is_found(tmp_path):
    touch(tmp_path, "sub-a/eeg/sub-a_task-rest_eeg.edf")
    recording = Recording(tmp_path, tmp_path / "sub-a/eeg/sub-a_task-rest_eeg.edf")
    os.utime(tmp_path, (1e9, 1e9))
    for name in ("eeg.json", "task-rest_eeg.json"):
        assert tmp_path / name not in recording.files()
        touch(tmp_path, name)
        assert tmp_path / name in recording.files()


def test_headers_that_are_read_side_by_side_are_the_same(tmp_path, monkeypatch):
    for seed, subject in enumerate("abcd"):
        write_eeg(tmp_path, "edf", noise(seed=seed), subject=subject)
    recordings = [Recording(tmp_path, path) for path in sorted(tmp_path.rglob("*.edf"))]
    recordings[1].path.write_bytes(bytes(300))
    found = []
    for per_process in (200, 1):
        monkeypatch.setattr("coupleflow.workflow.headers._HEADERS_PER_PROCESS", per_process)
        headers = Headers({})
        found.append((repr(headers.readable(recordings)), headers.faults))
    assert found[0] == found[1]
    assert [*found[1][1]] == [recordings[1]]
