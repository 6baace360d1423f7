"""The plan of TMS-EEG's cleaning, and what the plans of its analyses share."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.conditions import blocks_in
from coupleflow.cohorts.contrasts import Contrast
from coupleflow.cohorts.events import Event, EventFilter, pulse_markers, read_events
from coupleflow.errors import InputError, Problems, listing
from coupleflow.settings.tms import TmsSettings
from coupleflow.workflow.analysis import AnalysisPlan
from coupleflow.workflow.costs import Cost, Wildcards
from coupleflow.workflow.plan import Plan, Recordings, location_of

# Between trials, where no event says how many there are.
_USUAL_INTERVAL_SECONDS = 4


class TmsPlan(AnalysisPlan):
    name = "tms"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.settings.tms is not None
        self.tms: TmsSettings = plan.settings.tms

    @property
    def recordings(self) -> Recordings:
        return self.plan.stimulated

    @property
    def event_filters(self) -> list[EventFilter]:
        return [
            own.only("events")["events"]
            for own in self.plan.settings.conditions.values()
            if own.events
        ]

    def corrections(self, wildcards: Wildcards) -> list[Any]:
        return self.plan.corrections.get((wildcards["cohort"], wildcards["name"]), [])

    def epoch_values(self, recording: Recording) -> float:
        """Roughly, in all its trials."""
        header, epoch_s = self.plan.headers.get(recording), self.tms.epoch_s
        if header is None:
            return 0
        samples = (epoch_s[1] - epoch_s[0] + 0.4) * min(header.sampling_hz, self.tms.sampling_hz)
        return header.channels * samples * header.seconds / _USUAL_INTERVAL_SECONDS

    def cleaning_cost(self, wildcards: Wildcards) -> Cost:
        values = self.epoch_values(self.plan.recording(wildcards))
        return Cost(3 + 5e-7 * values, 300 + 28e-6 * values, 4e-6 * values)

    def costs(self) -> list[Cost]:
        return [
            self.cleaning_cost({"cohort": cohort, "name": name}) for cohort, name in self.recordings
        ]

    @cached_property
    def _markers(self) -> dict[Recording, list[Event] | str]:
        """Of those whose events.tsv lists any, or else what is wrong with it."""
        found: dict[Recording, list[Event] | str] = {}
        for recording in self.recordings.values():
            try:
                if events := read_events(recording):
                    found[recording] = pulse_markers(events, self.tms.pulses, self.event_filters)
            except InputError as error:
                found[recording] = f"{recording.path}: {error}"
        return found

    def describe(self) -> Iterator[str]:
        marked = [own for own in self._markers.values() if own and not isinstance(own, str)]
        if marked:
            names = Counter(each.names[0] for own in marked for each in own)
            counts = " to ".join(map(str, sorted({min(map(len, marked)), max(map(len, marked))})))
            yield (
                f"{len(marked)} recordings have {counts} pulses in their events.tsv, marked "
                f"{listing(names)}."
            )
        if rest := len(self.recordings) - len(self._markers):
            source = "the artifact" if self.tms.pulses == ("artifact",) else "their annotations"
            yield (
                f"{rest} recordings have no events.tsv with events; their pulses come from {source}"
                f"{', or else from the artifact' * (self.tms.pulses == ('auto',))}."
            )

    def check(self, problems: Problems) -> None:
        if other := [each.path for each in self.recordings.values() if each.datatype != "eeg"]:
            problems.add(
                f"tms takes EEG only, but {listing(other, 2)} is MEG. Set the cohort's datatype "
                "to eeg."
            )
        if cleaned := sorted(
            {name for name, _ in self.recordings if self.plan.cohorts[name].is_cleaned}
        ):
            problems.add(
                f"cohorts.{cleaned[0]}.cleaned does not apply to TMS. Take it out; "
                "tms.components: 0 and tms.band_hz switch off single steps."
            )
        for recording, own in self._markers.items():
            if isinstance(own, str):
                problems.add(own)
            elif 0 < len(own) < self.tms.min_trials:
                problems.add(
                    f"{recording.path} has {len(own)} pulses in its events.tsv, fewer than "
                    f"tms.min_trials ({self.tms.min_trials}). Lower that, or list it under its "
                    "cohort's exclude."
                )


class TrialAnalysisPlan(TmsPlan):
    """An analysis of two conditions within each subject."""

    @property
    def recordings(self) -> Recordings:
        return self.plan.recordings_of(self.compared)

    def _in_order(self, contrast: Contrast) -> list[Any]:
        return sorted(contrast.members, key=lambda member: (member.subject, not member.is_case))

    def epochs(self, wildcards: Wildcards) -> list[str]:
        own = self.contrast(wildcards)
        recordings = [each for member in self._in_order(own) for each in member.recordings]
        return self.plan.outputs(self.plan.paths.of_tms["epochs"], own.cohort, recordings)

    def cells(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        settings, contrast = self.plan.settings, self.contrast(wildcards)
        groups, cells = settings.contrasts[contrast.name], []
        for member in self._in_order(contrast):
            condition = groups.case if member.is_case else groups.control
            cells.append(
                {
                    "subject": member.subject,
                    "condition": condition,
                    "recordings": [*map(location_of, member.recordings)],
                    "events": settings.conditions[condition].only("events")["events"]
                    if groups.entity == "condition"
                    else {},
                }
            )
        return cells

    def contrast_values(self, contrast: Contrast) -> float:
        """In all its epochs. It reads one header, which stands for all."""
        return len(contrast.recordings) * self.epoch_values(contrast.recordings[0])

    def check_pairs(self, contrast: Contrast, fewest: int, highest_hz: float) -> None:
        key, groups = f"contrasts.{contrast.name}", self.plan.settings.contrasts[contrast.name]
        cases, controls = ({*contrast.subjects(own)} for own in (True, False))
        if not cases & controls:
            raise InputError(
                f"{key}: {self.name} compares two conditions within each subject, but nobody has "
                f"both. Choose another contrast under {self.name}.contrasts."
            )
        faults = [
            f"{key}: {listing(sorted(lacking))} {'has' if len(lacking) == 1 else 'have'} no "
            f"recording of {condition!r}, which {self.name} needs. List them under "
            f"cohorts.{contrast.cohort}.exclude."
            for lacking, condition in (
                (controls - cases, groups.case),
                (cases - controls, groups.control),
            )
            if lacking
        ]
        if faults:
            raise InputError("\n".join(faults))
        if len(cases) < fewest:
            raise InputError(
                f"{key} has {len(cases)} subjects, and {self.name} needs {fewest} or more."
            )
        self._check_events(contrast)
        headers = self.plan.headers.readable(contrast.recordings).values()
        rates = sorted({min(each.sampling_hz, self.tms.sampling_hz) for each in headers})
        if len(rates) > 1:
            raise InputError(
                f"{key}: its trials would have rates of {listing(f'{hz:g}' for hz in rates)} Hz. "
                f"Set tms.sampling_hz to {rates[0]:g}."
            )
        if narrow := [
            each.path for each in headers if highest_hz > min(each.lowpass_hz, each.sampling_hz / 4)
        ]:
            raise InputError(
                f"{listing(narrow, 2)} is sampled or filtered too low for the {highest_hz:g} Hz of "
                f"{self.name}. Choose lower frequencies."
            )

    def _check_events(self, contrast: Contrast) -> None:
        """Where tables list the events, a condition without any need not wait for the cleaning."""
        groups = self.plan.settings.contrasts[contrast.name]
        for member in contrast.members if groups.entity == "condition" else ():
            name = groups.case if member.is_case else groups.control
            wanted = self.plan.settings.conditions[name].events
            if not wanted or not all(
                isinstance(self._markers.get(each), list) for each in member.recordings
            ):
                continue
            cohort = self.plan.cohorts[contrast.cohort]
            blocks_in(name, self.plan.settings.conditions[name], member.recordings, cohort)

    def describe(self) -> Iterator[str]:
        for name in self.compared:
            groups = self.plan.settings.contrasts[name]
            if groups.covariates or groups.blocks:
                yield (
                    f"Contrast {name}: each subject is its own control, so covariates and blocks "
                    "are not used."
                )
