"""From a recording to its coupling in memory, through the functions that the jobs call."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from os import cpu_count
from pathlib import Path
from typing import Any

import mne
import numpy as np
from nulls.rates import Bench

from coupleflow.cleaning.clean import Cleaned, Signals, clean
from coupleflow.cleaning.raw import signals_of
from coupleflow.cleaning.segments import Marks
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.bids import bids_recordings
from coupleflow.cohorts.reading import open_recording
from coupleflow.coupling.recording import source_coupling
from coupleflow.coupling.records import Coupling, Halves
from coupleflow.coupling.reliability import Comparable, reliability_tables
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.coupling.wavelets import real_cross_spectra
from coupleflow.sources.choice import RecordingSize, choose_inverse
from coupleflow.sources.filters import spectral_filters
from coupleflow.sources.forward import Head, compute_lead_field
from coupleflow.sources.head_model import template_head_model
from coupleflow.sources.records import LeadField
from coupleflow.sources.settings import SourceSettings
from coupleflow.sources.shell import source_shell
from coupleflow.stats.seeds import generator

SOURCES, WAVELETS = 200, CouplingSettings(min_hz=2.8, max_hz=27)
EDGES = np.triu(np.ones((SOURCES, SOURCES), bool), 1)
SETS = (("moscow", "rest"), ("perak", "closed"), ("perak", "open"))


def in_parallel(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    return Bench(Path(), Path(), None, cpu_count() or 1).map(function, items)


def show(*cells: Any) -> None:
    print(
        "|",
        " | ".join(
            f"{cell:.3f}" if isinstance(cell, float | np.floating) else str(cell) for cell in cells
        ),
        "|",
        flush=True,
    )


@cache
def _template() -> tuple[Any, Any]:
    return source_shell(SOURCES, SourceSettings().depth_mm), template_head_model("eeg")


def lead_field_of(info: mne.Info) -> LeadField:
    return compute_lead_field(info, "eeg", Head.of_template(info, *_template()))


@dataclass(frozen=True)
class LoadedRecording:
    name: str
    signals: Signals
    lead_field: LeadField

    @property
    def person(self) -> str:
        return self.name.split("_")[0]

    def cut(self, start_s: float, stop_s: float | None = None) -> "LoadedRecording":
        signals, hz = self.signals, self.signals.sensors.sampling_hz
        kept = slice(round(start_s * hz), stop_s and round(stop_s * hz))
        marks = Marks(signals.marks.bad[kept], signals.marks.lost[kept], signals.marks.joins[:0])
        arrays = {key: getattr(signals, key)[:, kept].copy() for key in ("data", "eog", "ecg")}
        return replace(self, signals=replace(signals, marks=marks, **arrays))

    def with_noise(self, share: float) -> "LoadedRecording":
        data = self.signals.data
        noise = generator(0, "noise", self.name).standard_normal(data.shape, np.float32)
        noisy = data + share * data.std(axis=1, keepdims=True) * noise
        return replace(self, signals=replace(self.signals, data=noisy))

    def cleaned(self, seed: int = 0, **settings: Any) -> Cleaned:
        return clean(self.signals, CleaningSettings(**settings), generator(seed, "ica", self.name))

    def coupling(
        self, cleaned: Cleaned, wavelets: CouplingSettings = WAVELETS, **settings: Any
    ) -> tuple[Coupling, Halves]:
        (data, cleaning, _), sources = cleaned, SourceSettings(count=SOURCES, **settings)
        extent = RecordingSize("eeg", len(data), cleaning.clean_seconds)
        sources = choose_inverse(sources, [extent], {}).applied_to(sources)

        def read(start: int, stop: int) -> np.ndarray:
            return data[:, start:stop]

        spectra = real_cross_spectra(read, cleaning, wavelets)
        filters = spectral_filters(
            self.lead_field, cleaning, wavelets.frequencies, spectra, sources
        )
        return source_coupling(read, cleaning, filters, wavelets)


@cache
def cohort(root: Path) -> list[LoadedRecording]:
    """Load a cohort's recordings. They all have one cap, and so share one lead field."""
    loaded: list[LoadedRecording] = []
    for recording in sorted(bids_recordings(root), key=str):
        with open_recording(recording) as opened:
            lead_field = loaded[0].lead_field if loaded else lead_field_of(opened.raw.info)
            signals = signals_of(opened.raw, opened.channels, opened.set_aside)
        loaded.append(LoadedRecording(recording.name, signals, lead_field))
    return loaded


def of_task(root: Path, task: str) -> list[LoadedRecording]:
    return [recording for recording in cohort(root) if recording.name.endswith(f"task-{task}")]


def edges_of(coupling: Coupling) -> np.ndarray:
    """Return the edges as `(n_measures, n_frequencies, n_edges)`."""
    return np.array([coupling.amplitude[:, EDGES], coupling.phase[:, EDGES]])


def reliability_of(halves: Sequence[Halves], people: Sequence[str]) -> dict[str, Any]:
    def read(view: str, frequency: int) -> np.ndarray:
        return np.array([getattr(recording, view)[:, frequency] for recording in halves])

    seconds = np.array([recording.seconds for recording in halves])
    tables = reliability_tables(Comparable(people, people, halves[0].frequency_hz, seconds, read))
    return {
        key: {name: np.array(column) for name, column in table.items()}
        for key, table in tables.items()
    }
