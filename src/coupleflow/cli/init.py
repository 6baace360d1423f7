"""`coupleflow init`: write a commented config for a BIDS data set."""

import json
import math
import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from coupleflow.cohorts import survey
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.cohort import ABSENT, VERSIONS, all_recordings
from coupleflow.cohorts.declared_filters import Band, band_in_sidecar
from coupleflow.cohorts.header import Header
from coupleflow.cohorts.participants import Participants, read_participants
from coupleflow.cohorts.sidecars import declared_number, metadata
from coupleflow.coupling.wavelets import Wavelet, clean_windows, highest_usable_hz
from coupleflow.errors import InputError, Problems, listing
from coupleflow.settings.cohorts import CohortSettings, ConditionSettings
from coupleflow.settings.stages import CouplingSettings
from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.headers import Headers

# Above this, scalp EEG is mostly muscle and line noise.
_HIGHEST_EEG_HZ = 45.3
_MOST_SUBJECTS_FOR_LOO = 40
# The share of a recording that can be expected to survive cleaning.
_CLEAN_SHARE = 0.7


def init(root: Path, output: str, task: str | None = None) -> int:
    if output != "-" and Path(output).exists():
        raise InputError(f"{output} exists already. Name another file with --output.")
    if re.search("[{}]", str(root)):
        raise InputError(f"Snakemake reads {{ and }} as wildcards. Link {root} to another name.")
    text = "\n".join(_config_lines(root, task)) + "\n"
    if output == "-":
        sys.stdout.write(text)
        return 0
    try:
        with atomic_path(output) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{output} cannot be written ({error.strerror}). Name another.") from error
    quoted = shlex.quote(output)
    print(f"Wrote {output}. Read it, and then:")
    print(f"  coupleflow check {quoted}\n  coupleflow run {quoted}")
    return 0


def _line(depth: int, key: str, value: Any = None, comment: str = "", is_on: bool = True) -> str:
    """JSON is YAML, and keeps any text as text."""
    shown = "" if value is None else f" {json.dumps(value, ensure_ascii=False)}"
    entry = f"{'  ' * depth}{'' if is_on else '# '}{key}:{shown}"
    return f"{entry:<38}  # {' '.join(comment.split())}" if comment else entry


def _name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text.removesuffix("[0-9]*")).strip("-").lower() or "x"


def _config_lines(root: Path, task: str | None) -> Iterator[str]:
    found = all_recordings("The BIDS folder", CohortSettings.model_validate({"bids": str(root)}))
    kinds = [each.datatype for each in found]
    datatype = max(sorted(set(kinds)), key=kinds.count)
    found = [each for each in found if each.datatype == datatype]
    # Derivatives often leave the table to the data set above them.
    tables = [folder / "participants.tsv" for folder in (root, *root.absolute().parents[:2])]
    tables = tables if "derivatives" in root.absolute().parts[-2:] else tables[:1]
    table = next((read_participants(path) for path in tables if path.is_file()), None)

    recordings, guesses = _guess(found, table, task)
    is_tms = datatype == "eeg" and survey.is_tms(recordings[0].entities["task"])

    yield "# Written by `coupleflow init` from the data set's names and tables: check each guess."
    yield "# coupleflow's docs/config.md lists every key."
    yield "# Relative paths start at the working directory."
    yield _line(0, "output", f"results/{_name(root.resolve().name)}")
    yield from (_line(0, "seed", 0), "", "cohorts:", "  study:", _line(2, "bids", str(root)))
    if len(set(kinds)) > 1:
        yield _line(2, "datatype", datatype, "there are both eeg and meg")
    if table and table.path != tables[0]:
        yield _line(2, "participants", str(table.path))
    recordings, lines = _chosen(recordings, found, table, guesses)
    yield from lines
    if not is_tms:
        yield _line(2, "cleaned", True, "if artifacts were removed already", is_on=False)
        yield _line(2, "freesurfer", "path", "each subject's own anatomy", is_on=False)
    yield ""
    if is_tms:
        yield from _tms_lines(guesses)
    else:
        yield from _resting_lines(recordings, guesses, table)


def _resting_lines(
    recordings: list[Recording], guesses: list[survey.Guess], table: Participants | None
) -> Iterator[str]:
    blocks, conditions = survey.block_guess(recordings), {}
    if blocks:
        yield from _condition_lines(blocks)
    if blocks and blocks.are_eyes and not blocks.lacking:
        conditions = {
            name: ConditionSettings.model_validate({"events": {blocks.column: values}})
            for name, values in blocks.values.items()
        }
        people = len({each.subject for each in recordings})
        eyes = survey.Guess({"entity": "condition"}, "closed", "open", (people, people), True)
        closed = [replace(each, source=each.source | {"condition": "closed"}) for each in guesses]
        guesses = [*closed, eyes]
        recordings = recordings + [
            replace(each, condition=name) for each in recordings for name in conditions
        ]
    yield from _contrast_lines(guesses, table)
    yield from _stage_lines(recordings, conditions)
    yield from _analysis_lines(guesses)


def _condition_lines(blocks: survey.Blocks) -> Iterator[str]:
    doubt = f"; CHECK: {listing(blocks.lacking, 3)} lack one" if blocks.lacking else ""
    yield _line(0, "conditions", None, f"blocks inside the recordings{doubt}")
    for name, values in {_name(name): own for name, own in blocks.values.items()}.items():
        yield _line(1, name, {"events": {blocks.column: values}})
    yield "# A contrast compares two with `entity: condition`, or keeps to one with `condition`."
    yield ""


def _guess(
    found: list[Recording], table: Participants | None, task: str | None
) -> tuple[list[Recording], list[survey.Guess]]:
    tasks = [task] if task else survey.resting_tasks(found)
    recordings = [each for each in found if each.entities["task"] == tasks[0]]
    if not recordings:
        present = sorted({each.entities["task"] for each in found})
        raise InputError(f"No recording has the task {task!r}. Choose from {listing(present)}.")
    if survey.is_tms(tasks[0]):
        return recordings, survey.sham_guesses(recordings)
    guesses = survey.group_guesses({each.subject for each in recordings}, table)
    resting = [each for each in found if each.entities["task"] in tasks]
    if not guesses and (guesses := survey.condition_guesses(resting, "task")):
        recordings = resting
    return recordings, guesses or survey.condition_guesses(recordings, "session")


def _chosen(
    recordings: list[Recording],
    found: list[Recording],
    table: Participants | None,
    guesses: list[survey.Guess],
) -> tuple[list[Recording], list[str]]:
    def values(entity: str, among: list[Recording]) -> list[str]:
        return sorted({each.entity(entity) or ABSENT for each in among})

    lines = [_line(2, "task", values("task", recordings), f"of {listing(values('task', found))}")]
    for entity in VERSIONS:
        if len(present := values(entity, recordings)) > 1:
            lines.append(_line(2, entity, present[-1], f"CHECK: one of {listing(present)}"))
            recordings = [each for each in recordings if values(entity, [each]) == present[-1:]]
    source = guesses[0].source if guesses else {}
    for entity in ("session", "acquisition"):
        if len(present := values(entity, recordings)) > 1 and source.get("entity") != entity:
            comment = "CHECK: a subject's are averaged; keep those that belong together"
            lines.append(_line(2, entity, present, comment))
    cells = table.column(source["column"]) if table and "column" in source else None
    unknown = sorted({each.subject for each in recordings if cells and not cells.get(each.subject)})
    comment = "CHECK: their group is not given" if unknown else "subjects, or single recordings"
    return [each for each in recordings if each.subject not in unknown], [
        *lines,
        _line(2, "exclude", unknown, comment),
    ]


def _contrast_lines(guesses: list[survey.Guess], table: Participants | None) -> Iterator[str]:
    if not guesses:
        yield "# No groups were recognised, so this config ends with the coupling matrices."
        if table:
            yield f"# The columns of the participants are {json.dumps(table.columns)}."
        yield "# contrasts:"
        yield "#   patients: {column: group, case: patient, control: control}"
        yield "#   eyes: {entity: task, case: closed, control: open}"
    else:
        yield "contrasts:"
    names = [f"{_name(each.case)}-vs-{_name(each.control)}" for each in guesses]
    for number, (name, guess) in enumerate(zip(names, guesses, strict=True), 1):
        covariates, scores = survey.further_columns(table, guess.source.get("column"))
        doubt = "" if guess.is_sure else "; CHECK that these are the controls"
        yield _line(1, name if names.count(name) == 1 else f"{name}-{number}")
        yield from (_line(2, key, value) for key, value in guess.source.items())
        yield _line(2, "case", guess.case, f"{guess.sizes[0]} subjects")
        yield _line(2, "control", guess.control, f"{guess.sizes[1]} subjects{doubt}")
        if covariates:
            yield _line(2, "covariates", covariates, "regressed out in each fold", is_on=False)
        if scores:
            yield _line(2, "clinical_scores", scores, "correlated with the result", is_on=False)
    yield ""


def _headers(
    recordings: Sequence[Recording], conditions: dict[str, ConditionSettings]
) -> list[Header]:
    """The sidecars stand in for recordings that cannot be read."""
    read = Headers(conditions)
    headers = [read.get(each) or _declared_header(each) for each in recordings]
    return [header for header in headers if header]


def _declared_header(recording: Recording) -> Header | None:
    declared = metadata(recording)
    keys = ("SamplingFrequency", "RecordingDuration", "PowerLineFrequency", "EEGChannelCount")
    hz, seconds, line_hz, channels = (declared_number(declared, key) for key in keys)
    if not hz:
        return None
    samples, band = round(hz * (seconds or 300)), band_in_sidecar(declared) & Band(0, hz / 2)
    names = ("",) * int(channels or 0)
    return Header(recording.path, names, samples, hz, band.highpass_hz, band.lowpass_hz, line_hz)


def _stage_lines(
    recordings: list[Recording], conditions: dict[str, ConditionSettings]
) -> Iterator[str]:
    headers, defaults = _headers(recordings, conditions), CouplingSettings.model_validate({})
    datatype = recordings[0].datatype
    if not headers or any(header.line_hz is None for header in headers):
        yield from (
            "cleaning:",
            _line(1, "line_hz", 50, "CHECK: no sidecar gives it; 50 or 60"),
            "",
        )
    is_sparse = datatype == "eeg" and min((each.channels for each in headers), default=0) < 100
    yield "sources:"
    yield _line(1, "count", 200 if is_sparse else 457, "457 as published; 200 suit most EEG")

    usable = [
        hz for hz in defaults.frequencies if all(_holds(each, hz, defaults) for each in headers)
    ]
    if not usable:
        shortest = min(headers, key=lambda each: each.usable_seconds)
        raise InputError(
            f"{shortest.path} is too short for any frequency. "
            "Start from config/template.yaml, and list it under exclude."
        )
    highest = min(usable[-1], _HIGHEST_EEG_HZ if datatype == "eeg" else math.inf)
    yield from ("", "coupling:")
    yield _line(1, "min_hz", float(f"{usable[0]:.3g}"), "lower ones need longer recordings")
    yield _line(1, "max_hz", float(f"{max(highest, usable[0]):.3g}"), "within every passband")


def _holds(header: Header, hz: float, settings: CouplingSettings) -> bool:
    band = header.filled & Band(header.highpass_hz, header.lowpass_hz)
    highest = highest_usable_hz(settings.cycles, header.sampling_hz, band.lowpass_hz)
    wavelet, problems = Wavelet(hz, settings.cycles, header.sampling_hz), Problems()
    enough = settings.model_copy(update={"min_windows": settings.min_windows / _CLEAN_SHARE})
    with problems.collect():
        clean_windows(wavelet, header.samples, header.breaks, enough)
    return band.highpass_hz <= hz <= highest and not problems.messages


def _analysis_lines(guesses: list[survey.Guess]) -> Iterator[str]:
    others = ("# multimetric: {}", "# richclub: {}")
    yield ""
    if not guesses:
        yield from ("# multistage: {}", *others)
        return
    is_small = min(sum(each.sizes) for each in guesses) <= _MOST_SUBJECTS_FOR_LOO
    yield "multistage:"
    yield _line(1, "reference", "healthy", "another cohort, or a saved basis.h5", is_on=False)
    yield _line(1, "components", 10, "per frequency and measure; 30 as published")
    yield _line(1, "bags", "auto")
    yield _line(1, "permutations", 200, "1000 as published")
    yield _line(1, "folds", "loo" if is_small else 10, "each fold repeats the selection")
    yield _line(1, "controls", {}, "the paper's control analyses", is_on=False)
    yield from others


def _tms_lines(guesses: list[survey.Guess]) -> Iterator[str]:
    if guesses:
        yield from _contrast_lines(guesses, None)
    else:
        yield "# No sham was recognised, so this config ends with the cleaned trials."
        yield from ("# coupleflow's docs/designs.md shows how to name conditions.", "")
    yield "tms:"
    yield _line(1, "pulses", ["auto"], "or the markers' names, or artifact")
    yield _line(1, "cut_ms", [-2, 10], "CHECK in the report that this hides the pulse")
    yield from ("", "erpac: {}" if guesses else "# erpac: {}", "# parafac: {}")
