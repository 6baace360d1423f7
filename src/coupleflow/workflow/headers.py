"""The headers of a study's recordings, each read once and only when it is needed."""

import os
import sys
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.hcp import HcpRecording
from coupleflow.cohorts.header import Header, assumed_header, header_of_blocks, read_header
from coupleflow.cohorts.matrices import MatrixSet
from coupleflow.cohorts.settings import ConditionSettings
from coupleflow.errors import InputError

# A login node is shared.
_HEADERS_PER_PROCESS, _MOST_PROCESSES = 50, 4


def dangling_links(recording: Recording) -> list[Path]:
    return [path for path in recording.data_files() if not path.exists()]


def _header_or_none(recording: Recording) -> Header | None:
    try:
        return read_header(recording)
    except InputError:  # it is read again, and its fault noted in the recordings' order
        return None


class Headers:
    def __init__(self, conditions: Mapping[str, ConditionSettings]) -> None:
        self._conditions = conditions
        self._read: dict[Recording, Header | None] = {}
        self._first_of_hcp: dict[Path, Header] = {}
        # Why a recording that is there could not be read.
        self.faults: dict[Recording, str] = {}

    def get(self, recording: Recording) -> Header | None:
        if recording not in self._read:
            try:
                self._read[recording] = None if dangling_links(recording) else self._of(recording)
            except InputError as error:
                self._read[recording], self.faults[recording] = None, str(error)
        return self._read[recording]

    def or_empty(self, recording: Recording) -> Header:
        """For an estimate: a recording that cannot be read counts as one without samples."""
        return self.get(recording) or Header(recording.path, (), 0, 1.0, 0.0, 0.0, None)

    def _of(self, recording: Recording) -> Header | None:
        if isinstance(recording, MatrixSet):
            return None
        if recording.condition:
            whole = self.get(recording.whole)
            return whole and header_of_blocks(
                recording, whole, self._conditions[recording.condition].events
            )
        if not isinstance(recording, HcpRecording):
            return read_header(recording)
        if like := self._first_of_hcp.get(recording.root):
            return assumed_header(recording, like)
        return self._first_of_hcp.setdefault(recording.root, read_header(recording))

    def readable(self, recordings: Iterable[Recording]) -> dict[Recording, Header]:
        wanted = [*recordings]
        self._read_side_by_side({each.whole for each in wanted} - self._read.keys())
        return {each: header for each in wanted if (header := self.get(each))}

    def _read_side_by_side(self, recordings: Collection[Recording]) -> None:
        """In forks, which need not import anything. Only Linux makes them safely."""
        processes = min(len(recordings) // _HEADERS_PER_PROCESS, _MOST_PROCESSES)
        if (
            sys.platform != "linux"
            or (processes := min(processes, len(os.sched_getaffinity(0)))) < 2
        ):
            return
        own = [
            each
            for each in recordings
            if not (isinstance(each, HcpRecording | MatrixSet) or dangling_links(each))
        ]
        with ProcessPoolExecutor(processes, get_context("fork")) as pool:
            headers = [*pool.map(_header_or_none, own, chunksize=20)]
        self._read |= {each: header for each, header in zip(own, headers, strict=True) if header}

    def fingerprints(self, recordings: Iterable[Recording]) -> dict[str, Recording]:
        wanted = [*recordings]
        found = {each: header.fingerprint for each, header in self.readable(wanted).items()}
        found |= {each: each.fingerprint for each in wanted if isinstance(each, MatrixSet)}
        return {fingerprint: each for each, fingerprint in found.items() if fingerprint}

    def copies_among(self, recordings: Iterable[Recording], others: Collection[str]) -> list[str]:
        """The names of the recordings whose fingerprint is among the others."""
        return [each.name for key, each in self.fingerprints(recordings).items() if key in others]
