"""The report's section on how reliable power and coupling are."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from coupleflow.coupling.records import BANDS_HZ, band_of
from coupleflow.coupling.reliability import (
    FEWEST_PEOPLE,
    GOOD,
    HARDLY_ANY,
    MOSTLY_NOISE,
    VIEWS,
    of_whole,
    time_factor,
)
from coupleflow.report.colours import CASE, CONTROL, NEUTRAL
from coupleflow.report.entry import Entry
from coupleflow.report.figures import frequency_axis, panel_grid
from coupleflow.tables import Table, rows_of, rows_where

_NAMES = dict(zip(VIEWS, ("Power", "Amplitude coupling", "Phase coupling"), strict=True))


def reliability_section(entry: Entry) -> dict[str, Any]:
    tables = entry.tables("cohort", "condition", "recording")
    listed = tables["recordings"]
    sets = {
        ", ".join(own for own in key if own != "n/a"): {
            name: rows_where(table, (table["cohort"] == key[0]) & (table["condition"] == key[1]))
            for name, table in tables.items()
        }
        for key in zip(listed["cohort"], listed["condition"], strict=True)
    }
    compared = {
        name: own
        for name, own in sets.items()
        if own["identification"]["people"][0] >= FEWEST_PEOPLE
    }
    figure = (
        _figure({name: own["frequencies"] for name, own in compared.items()}) if compared else None
    )
    return {
        "rows": [_row(name, own, view) for name, own in compared.items() for view in VIEWS],
        "too_small": [name for name in sets if name not in compared],
        "recordings": len(listed["recording"]),
        "mostly_noise": int(listed["mostly_noise"].sum()),
        "without_pattern": rows_of(rows_where(listed, listed["hardly_any_pattern"])),
        "limits": {
            "noise": MOSTLY_NOISE,
            "good": GOOD,
            "hardly_any": HARDLY_ANY,
            "people": FEWEST_PEOPLE,
        },
        "figures": entry.exhibits({"frequencies": figure}, tables, {}),
    }


def _row(name: str, tables: dict[str, Table], view: str) -> dict[str, Any]:
    table, identified = (
        rows_where(own, own["measure"] == view)
        for own in (tables["frequencies"], tables["identification"])
    )
    bands, typical = band_of(table["frequency_hz"]), np.median(table["reliability"])
    seconds = float(np.median(table["seconds"]))
    needed = seconds * float(time_factor(typical, GOOD))
    return rows_of(identified)[0] | {
        "set": name,
        "name": _NAMES[view],
        "reliability": typical,
        "doubled": of_whole(typical),
        "minutes": seconds / 60,
        "minutes_needed": None if np.isnan(needed) else needed / 60,
        "noisy_bands": [
            band
            for band in BANDS_HZ
            if band in bands and np.median(table["reliability"][bands == band]) < MOSTLY_NOISE
        ],
    }


def _figure(tables: dict[str, Table]) -> Figure:
    figure = panel_grid(len(tables), 3, 2.4, margin_inches=0.4)
    for axes, (title, table) in zip(figure.axes, tables.items(), strict=True):
        axes.axhspan(0, MOSTLY_NOISE, color="#f1f2f4", lw=0, label="mostly noise")
        for view, colour in zip(VIEWS, (NEUTRAL, CASE, CONTROL), strict=True):
            own = rows_where(table, table["measure"] == view)
            x = np.log2(own["frequency_hz"])
            axes.plot(x, own["reliability"], ".-", color=colour, label=_NAMES[view], clip_on=False)
        frequency_axis(axes, own["frequency_hz"].tolist())
        axes.set(title=title, ylim=(0, 1))
    figure.axes[0].set_ylabel("Reliability")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
