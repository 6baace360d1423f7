"""Round trips between layouts, and whole simulated two-site cohorts.

Usage: multimetric_validation.py [a 64-channel BIDS folder for the second round trip]
"""

import sys
from functools import partial
from pathlib import Path

import mne
import numpy as np
from scipy.spatial import KDTree

from coupleflow.analyses.multimetric.method.cohort import Cohort
from coupleflow.analyses.multimetric.method.measures import measures_of
from coupleflow.analyses.multimetric.method.schedule import Schedule
from coupleflow.analyses.multimetric.method.signals import common_signals, to_layout
from coupleflow.analyses.multimetric.method.summary import describe_edges, summarise
from coupleflow.analyses.multimetric.method.validation import Validation
from coupleflow.analyses.multimetric.settings import MultimetricSettings
from coupleflow.cleaning.clean import take_as_clean
from coupleflow.cleaning.filters import band_passed
from coupleflow.cleaning.passband import Passband
from coupleflow.cleaning.raw import sensors_of, signals_of
from coupleflow.cleaning.records import HEAD_CENTRE
from coupleflow.cleaning.splines import directions_of, interpolation
from coupleflow.cohorts.bids import bids_recordings
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.cohorts.reading import open_recording
from coupleflow.simulation import eeg
from coupleflow.simulation.signals import Signals
from coupleflow.sources.atlas import atlas_grid
from coupleflow.sources.forward import Head, compute_lead_field
from coupleflow.sources.geometry import even_directions
from coupleflow.sources.head_model import template_head_model
from coupleflow.sources.records import LeadField
from coupleflow.sources.settings import SourceSettings
from coupleflow.stats.grouping import Grouping

SETTINGS = MultimetricSettings(
    trials=0,
    inner_folds=5,
    candidates=50,
    repeats=1,
    matched=False,
    bootstraps=40,
    accuracy_permutations=0,
)


def positions(layout: str) -> np.ndarray:
    return sensors_of(layout_raw(layout)).positions


def through_mesh(source: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Interpolate as published: each target takes the nearest of 6,067 points on the scalp."""
    mesh = even_directions(8000)[:6067]
    nearest = mesh[KDTree(mesh).query(directions_of(targets))[1]]
    return interpolation(source, HEAD_CENTRE + 0.095 * nearest)


def round_trip(title: str, data: np.ndarray, matrix: np.ndarray) -> None:
    data = data - data.mean(axis=0)
    back = matrix @ data
    per_channel = np.abs(back - data).mean(axis=1) / np.abs(data).mean(axis=1)
    print(
        f"{title}: mean absolute error {np.abs(back - data).mean() / np.abs(data).mean():.1%} of "
        f"the signal (channels {per_channel.min():.1%} to {per_channel.max():.0%}); r "
        f"{np.corrcoef(data.ravel(), back.ravel())[0, 1]:.3f}"
    )


def round_trips(folder: Path | None) -> None:
    dense, rng = positions("biosemi128"), np.random.default_rng(0)
    sparse = mne.create_info(layout_raw("biosemi64").ch_names, 1, "eeg").set_montage("biosemi64")
    sparse = np.array([channel["loc"][:3] for channel in sparse["chs"]])
    cortical = np.hstack([eeg.resting_eeg("biosemi128", Signals(10, 128, rng)) for _ in range(10)])
    deep = eeg.sphere_gain(dense, HEAD_CENTRE + 0.045 * even_directions(100))
    for title, data in (("cortical dipoles", cortical), ("dipoles 5 cm deep", deep)):
        round_trip(
            f"128-64-128, {title}",
            data,
            interpolation(sparse, dense) @ interpolation(dense, sparse),
        )
    round_trip(
        "  cortical, through the mesh",
        cortical,
        through_mesh(sparse, dense) @ through_mesh(dense, sparse),
    )
    if folder:
        parts, few = [], positions("ten_twenty")
        for recording in bids_recordings(folder):
            with open_recording(recording) as opened:
                sensors, raw = sensors_of(opened.raw, opened.channels), opened.raw
                parts.append(
                    band_passed(raw.get_data(opened.channels), sensors.sampling_hz, (0.5, 40))
                )
        matrix = interpolation(few, sensors.positions) @ interpolation(sensors.positions, few)
        round_trip(f"64-19-64, {len(parts)} real recordings", np.hstack(parts), matrix)


def study(
    lead_field: LeadField, sites: list[eeg.Site], effect: float, seed: int
) -> tuple[dict, dict]:
    rows, recordings, layout = [], [], sensors_of(layout_raw("biosemi64"))
    for row, raw in eeg.site_cohort(sites, effect, 30, seed):
        signals = signals_of(raw, raw.ch_names, {})
        data, cleaning, _ = take_as_clean(signals)
        matrix = to_layout(signals.sensors, layout, "average")
        recordings.append(
            common_signals(
                data, cleaning, Passband(128, 0.5, 40), matrix, lead_field, SourceSettings(), 0
            )
        )
        rows.append(row)
    grouping = Grouping.of(
        [row["group"] == "patient" for row in rows], block=[row["site"] for row in rows]
    )
    measures = ([measures_of(signals, SETTINGS.shrinkage)] for signals in recordings)
    readers = [partial(list, [signals]) for signals in recordings]
    cohort = Cohort.of(grouping, measures, readers, np.zeros((len(rows), 1)), SETTINGS)
    schedule, splits = Schedule(grouping, grouping.covariates, SETTINGS, seed), {}
    for series in ("all", "matched", "sites"):
        validation, count = Validation(cohort, schedule, series), len(schedule.tested(series))
        splits[series] = validation.merge(
            [("", validation.compute(0, count, bool))] if count else []
        )
    return summarise(schedule, splits, describe_edges(cohort, SETTINGS, seed))


def studies() -> None:
    info = layout_raw("biosemi64").info
    head = Head.of_template(info, atlas_grid(), template_head_model("eeg"))
    lead_field = compute_lead_field(info, "eeg", head)
    even, confounded = eeg.two_sites((10, 10), (10, 10)), eeg.two_sites((14, 6), (6, 14))
    designs = {
        "effect, confounded": (confounded, 1, 3),
        "none, even": (even, 0, 12),
        "none, confounded": (confounded, 0, 24),
    }
    for number, (title, (sites, effect, seeds)) in enumerate(designs.items()):
        rows = []
        for seed in range(seeds):
            summary, tables = study(lead_field, sites, effect, 100 * number + seed)
            rows.append(
                {key: summary[key] for key in ("auc", "auc_within_sites", "balanced_accuracy")}
                | {"held-out sites": np.mean([site["auc"] for site in summary["held_out_sites"]])}
                | {
                    "site alone": summary["baseline_auc"]["confounds"],
                    "any edge": summary["n_significant"] > 0,
                }
                | {
                    f"site after {key}": accuracy
                    for key, accuracy in summary["site_accuracy"].items()
                }
            )
            if effect:
                print(
                    "  leading:",
                    *(tables["shap"][key][0] for key in ("measure", "region_a", "region_b")),
                )
        print(f"{title}, {seeds} cohorts:")
        for key in rows[0]:
            values = [row[key] for row in rows]
            print(
                f"  {key}: {np.mean(values):.3f} (SE {np.std(values, ddof=1) / seeds**0.5:.3f})",
                flush=True,
            )


mne.set_log_level("error")
round_trips(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
studies()
