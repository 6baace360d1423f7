"""Take real resting EEG through the steps that the workflow runs per recording, and keep the files.

No label enters these steps, so all draws share them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from coupleflow.analyses.multimetric.files import MEASURES, SIGNALS
from coupleflow.analyses.multimetric.method.measures import measures_of
from coupleflow.analyses.multimetric.method.signals import common_signals, to_layout
from coupleflow.analyses.multimetric.settings import MultimetricSettings
from coupleflow.analyses.richclub.files import NETWORK
from coupleflow.analyses.richclub.jobs import nodes_of
from coupleflow.analyses.richclub.method.modes import NodeSignals
from coupleflow.analyses.richclub.method.network import network_of
from coupleflow.analyses.richclub.method.records import ModeShard, Network, modes_of
from coupleflow.analyses.richclub.settings import RichClubSettings
from coupleflow.cleaning.clean import clean
from coupleflow.cleaning.files import CLEANING, read_clean, sample_reader, write_raw
from coupleflow.cleaning.passband import Passband
from coupleflow.cleaning.raw import clean_raw, sensors_of, signals_of
from coupleflow.cleaning.records import Cleaning
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.bids import Recording, bids_recordings
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.cohorts.reading import open_recording
from coupleflow.coupling.files import COUPLING, CROSS_SPECTRA, HALVES
from coupleflow.coupling.recording import mode_spectra, source_coupling
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.coupling.wavelets import real_cross_spectra
from coupleflow.sources.atlas import atlas_grid
from coupleflow.sources.choice import RecordingSize, choose_inverse
from coupleflow.sources.files import LEAD_FIELD
from coupleflow.sources.filters import spectral_filters
from coupleflow.sources.forward import Head, compute_lead_field
from coupleflow.sources.head_model import template_head_model
from coupleflow.sources.settings import SourceSettings
from coupleflow.sources.shell import source_shell
from coupleflow.stats.seeds import generator
from coupleflow.storage.hdf5 import Layout

SOURCES = SourceSettings(count=100)
WAVELETS = CouplingSettings(min_hz=4, max_hz=27, per_octave=2)
RICHCLUB = RichClubSettings()
PASSBAND = Passband(128, 0.5, 45)
_LAYOUT = "ten_twenty"
_head_model = cache(template_head_model)


def _cached(path: Path, layout: Layout, make: Callable[[], Any]) -> Path:
    if not path.exists():
        layout.save(path, make(), {})
    return path


@dataclass(frozen=True)
class Resting:
    """A resting recording. Its methods return a file's path, and make the file if it is missing."""

    recording: Recording
    cache: Path

    @classmethod
    def all_in(cls, root: Path, cache: Path) -> list["Resting"]:
        return [cls(recording, cache) for recording in sorted(bids_recordings(root), key=str)]

    def _path(self, ending: str) -> Path:
        return self.cache / self.recording.root.name / f"{self.recording.name}_{ending}"

    def cleaning(self) -> Path:
        def make() -> Cleaning:
            with open_recording(self.recording) as opened:
                signals = signals_of(opened.raw, opened.channels, opened.set_aside)
            settings, rng = CleaningSettings(), generator(0, "ica", self.recording.name)
            data, cleaning, _ = clean(signals, settings, rng)
            raw = clean_raw(data, cleaning, opened.raw, settings.highpass_hz)
            write_raw(self._path("eeg.fif"), raw)
            return cleaning

        return _cached(self._path("cleaning.h5"), CLEANING, make)

    def samples(self) -> Path:
        self.cleaning()
        return self._path("eeg.fif")

    def _lead_field(self, name: str, info: Any, points: Callable[[], Any]) -> Any:
        def make() -> Any:
            head = Head.of_template(info, points(), _head_model("eeg"))
            return compute_lead_field(info, "eeg", head)

        return LEAD_FIELD.load(_cached(self.cache / f"{name}_leadfield.h5", LEAD_FIELD, make))

    def _shell_gain(self) -> Any:
        with open_recording(self.recording) as opened:
            cap, info = "-".join(opened.channels), opened.raw.info
        return self._lead_field(cap, info, lambda: source_shell(100, SOURCES.depth_mm))

    def cross_spectra(self) -> Path:
        def make() -> Any:
            cleaning, read = CLEANING.load(self.cleaning()), sample_reader(self.samples(), bool)
            return mode_spectra(read, cleaning, self._shell_gain(), WAVELETS)

        return _cached(self._path("crossspectra.h5"), CROSS_SPECTRA, make)

    def coupling(self) -> Path:
        def make() -> Any:
            cleaning, read = CLEANING.load(self.cleaning()), sample_reader(self.samples(), bool)
            spectra = real_cross_spectra(read, cleaning, WAVELETS)
            extent = RecordingSize("eeg", len(cleaning.channel), cleaning.clean_seconds)
            sources = choose_inverse(SOURCES, [extent], {}).applied_to(SOURCES)
            filters = spectral_filters(
                self._shell_gain(), cleaning, WAVELETS.frequencies, spectra, sources, 0
            )
            coupling, halves = source_coupling(read, cleaning, filters, WAVELETS)
            HALVES.save(self._path("halves.h5"), halves, {})
            return coupling

        return _cached(self._path("coupling.h5"), COUPLING, make)

    def halves(self) -> Path:
        self.coupling()
        return self._path("halves.h5")

    def signals(self) -> Path:
        def make() -> Any:
            (data, sensors), cap = read_clean(self.samples()), layout_raw(_LAYOUT)
            layout = to_layout(sensors, sensors_of(cap), "average")
            gain = self._lead_field(_LAYOUT, cap.info, atlas_grid)
            cleaning = CLEANING.load(self.cleaning())
            return common_signals(data, cleaning, Passband(128, 0.5, 40), layout, gain, SOURCES, 0)

        return _cached(self._path("signals.h5"), SIGNALS, make)

    def measures(self) -> Path:
        def make() -> Any:
            signals = SIGNALS.load(self.signals())
            return measures_of(signals, MultimetricSettings().shrinkage)

        return _cached(self._path("measures.h5"), MEASURES, make)

    def node_signals(self, settings: RichClubSettings = RICHCLUB) -> tuple[NodeSignals, Any]:
        data, cleaning = read_clean(self.samples())[0], CLEANING.load(self.cleaning())
        nodes = nodes_of(self.recording, None, data, cleaning, {"richclub": settings.model_dump()})
        bands = PASSBAND.among(settings.bands)
        return NodeSignals.of(data, cleaning, nodes.weights, bands, settings), nodes

    def network(self) -> Path:
        return _cached(
            self._path("network.h5"), NETWORK, lambda: network_from(*self.node_signals())
        )


def network_from(signals: NodeSignals, nodes: Any) -> Network:
    shard = ModeShard(
        **signals.test(modes_of(signals.bands), bool),
        node=nodes.name,
        position_mm=nodes.position_mm,
        start=0,
        stop=len(modes_of(signals.settings.bands)),
        fingerprint="",
    )
    return network_of([("", shard)], "", signals.bands, signals.settings, 0, "")
