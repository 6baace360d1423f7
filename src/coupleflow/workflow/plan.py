"""Everything that the rules need to know, found and checked before any job starts."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from coupleflow.cohorts.anatomy import AnatomyFiles, find_anatomy
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.cohort import Cohort, load_cohort
from coupleflow.cohorts.contrasts import Contrast, resolve_contrast
from coupleflow.cohorts.corrections import Correction, read_corrections
from coupleflow.cohorts.header import Header
from coupleflow.errors import Problems
from coupleflow.settings.study import Settings
from coupleflow.storage.paths import Paths, SpacePaths, for_recording
from coupleflow.workflow.costs import Cost, Wildcards, anatomy_cost, recording_costs, requests
from coupleflow.workflow.headers import Headers

# By cohort and name. One may be the blocks of a condition, which share the cleaning of the whole.
Recordings = dict[tuple[str, str], Recording]


@dataclass(frozen=True, eq=False)
class Plan:
    """Methods that take wildcards serve the rules as input or params functions."""

    settings: Settings
    cohorts: dict[str, Cohort]
    contrasts: dict[str, Contrast]
    # By cohort and the name of the recording.
    corrections: dict[tuple[str, str], list[Correction]]
    # A cluster job opens only the recordings that it needs.
    headers: Headers

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.settings.output, self.settings.sources.spectral_inverse)

    def recordings_of(self, contrasts: Iterable[Any], cohorts: Iterable[Any] = ()) -> Recordings:
        """Those that are in one of these contrasts or cohorts. Other names are passed over."""
        contrasts = set(contrasts) & self.settings.contrasts.keys()
        # Nobody knows yet whom a faulty contrast will need, so all of its cohort is checked.
        faulty = contrasts - self.contrasts.keys()
        whole = {*cohorts, *(self.settings.contrasts[name].cohort for name in faulty)}
        compared = {
            (self.contrasts[name].cohort, recording)
            for name in contrasts - faulty
            for recording in self.contrasts[name].recordings
        }
        return self._where(
            lambda cohort, each: (
                (cohort in whole and not each.condition) or (cohort, each) in compared
            )
        )

    @cached_property
    def _known(self) -> Recordings:
        """Each recording, followed by its conditions."""
        parts: dict[tuple[str, Recording], dict[Recording, None]] = {}
        for contrast in self.contrasts.values():
            for each in contrast.recordings:
                parts.setdefault((contrast.cohort, each.whole), {})[each] = None
        return {
            (name, each.name): each
            for name, cohort in self.cohorts.items()
            for whole in cohort.recordings
            for each in (whole, *parts.get((name, whole), ()))
        }

    def _where(self, is_wanted: Callable[[str, Recording], bool]) -> Recordings:
        return {key: each for key, each in self._known.items() if is_wanted(key[0], each)}

    def _joined(self, *parts: Recordings) -> Recordings:
        return self._where(lambda cohort, each: any((cohort, each.name) in own for own in parts))

    @cached_property
    def coupled(self) -> Recordings:
        """Those that need the wavelets' coupling: all, if there is no analysis."""
        settings, applications = self.settings, self.settings.apply.values()
        if not settings.has_analysis:
            return self.recordings_of(self.contrasts, self.cohorts)
        return self.recordings_of(
            [*settings.contrasts_of("multistage"), *(each.contrast for each in applications)],
            [
                settings.multistage and settings.multistage.reference,
                *(each.cohort for each in applications),
            ],
        )

    @cached_property
    def resting(self) -> Recordings:
        """Those that are cleaned as continuous data."""
        contrasts = [
            *self.settings.contrasts_of("multimetric"),
            *self.settings.contrasts_of("richclub"),
        ]
        return self._joined(self.coupled, self.recordings_of(contrasts))

    @cached_property
    def recordings(self) -> Recordings:
        """All that are used, each as a whole."""
        return _wholes(self._joined(self.resting, self.stimulated))

    @cached_property
    def stimulated(self) -> Recordings:
        """Those that are cleaned as TMS-EEG: all, if `tms` has no analysis beside it."""
        contrasts = [*self.settings.contrasts_of("erpac"), *self.settings.contrasts_of("parafac")]
        return self.recordings_of(
            contrasts, self.cohorts if self.settings.tms and not contrasts else ()
        )

    @cached_property
    def common_layout(self) -> str | None:
        """Of the multimetric analysis. None if each recording keeps its own sensors."""
        own, used = (
            self.settings.multimetric,
            self.recordings_of(self.settings.contrasts_of("multimetric")),
        )
        is_eeg = all(each.datatype == "eeg" for each in used.values())
        return own.layout if own and is_eeg and own.layout != "native" else None

    @property
    def coupling_space(self) -> SpacePaths:
        return self.paths.atlas if self.settings.sources.space == "aal" else self.paths.shell

    @cached_property
    def spaces(self) -> dict[tuple[str, str], SpacePaths]:
        """For each recording with a lead field of its own, the one that the report shows."""
        contrasts = [] if self.common_layout else self.settings.contrasts_of("multimetric")
        if self.settings.richclub and self.settings.richclub.space == "regions":
            contrasts += self.settings.contrasts_of("richclub")
        in_regions = dict.fromkeys(_wholes(self.recordings_of(contrasts)), self.paths.atlas)
        return in_regions | dict.fromkeys(_wholes(self.coupled), self.coupling_space)

    def used_of(self, cohort: str) -> list[Recording]:
        return [each for (name, _), each in self.recordings.items() if name == cohort]

    def recording(self, wildcards: Wildcards) -> Recording:
        return self._known[wildcards["cohort"], wildcards["name"]]

    def header(self, wildcards: Wildcards) -> Header | None:
        return self.headers.get(self.recording(wildcards))

    @cached_property
    def _cleaned(self) -> Recordings:
        return _wholes(self.resting)

    def _costs_of(self, cohort: str, recording: Recording) -> dict[str, Cost]:
        header, key = self.headers.get(recording), (cohort, recording.name)
        costs = (
            recording_costs(header, self.settings, self.cohorts[cohort].is_cleaned)
            if header
            else {}
        )
        users: dict[str, Container[Any]] = {"clean": self._cleaned, "lead_field": self.spaces}
        users["choose_blocks"] = self.resting if recording.condition else ()
        return {rule: cost for rule, cost in costs.items() if key in users.get(rule, self.coupled)}

    def costs(self) -> list[Cost]:
        costs = [anatomy_cost(datatype) for _, _, datatype in self._anatomies]
        for (cohort, _), recording in (self.recordings | self.resting).items():
            costs += self._costs_of(cohort, recording).values()
        return costs

    def requests(self, rule: str) -> dict[str, Callable[..., int]]:
        """The resources of a rule that works on one recording."""

        def cost(wildcards: Wildcards) -> Cost:
            costs = self._costs_of(wildcards["cohort"], self.recording(wildcards))
            return costs.get(rule, Cost(0))

        return requests(cost)

    def bids_files(self, wildcards: Wildcards) -> list[str]:
        return [str(path) for path in self.recording(wildcards).files()]

    def bids_location(self, wildcards: Wildcards) -> dict[str, str | None]:
        return location_of(self.recording(wildcards))

    def cleaning_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        is_cleaned = self.cohorts[wildcards["cohort"]].is_cleaned
        return {} if is_cleaned else self.settings.only("seed", "cleaning")

    def _corrections(self, cohort: str, name: str, of_components: bool) -> list[Correction]:
        own = self.corrections.get((cohort, name), [])
        return [each for each in own if (each["kind"] == "component") == of_components]

    def corrections_before_ica(self, wildcards: Wildcards) -> list[Correction]:
        return self._corrections(wildcards["cohort"], wildcards["name"], False)

    def component_corrections(self, wildcards: Wildcards) -> list[Correction]:
        return self._corrections(wildcards["cohort"], wildcards["name"], True)

    def output(self, pattern: str, cohort: str, recording: Recording) -> str:
        """The corrected file, where there is one. A condition has a record of its own cleaning."""
        if recording.condition and pattern == self.paths.cleaning:
            pattern = self.paths.blocks
        elif pattern in self.paths.of_whole:
            recording = recording.whole
        if self._corrections(cohort, recording.name, True):
            pattern = self.paths.corrected.get(pattern, pattern)
        return for_recording(pattern, cohort, recording)

    def outputs(self, pattern: str, cohort: str, recordings: Iterable[Recording]) -> list[str]:
        return [self.output(pattern, cohort, recording) for recording in recordings]

    def files_for_report(self, key: tuple[str, str]) -> dict[str, str]:
        paths = self.paths
        patterns = {role: paths.of_cleaning[role] for role in ("cleaning", "decisions", "quality")}
        if space := self.spaces.get((key[0], self._known[key].whole.name)):
            patterns |= {"lead_field": space.lead_field, "alignment": space.alignment}
        if key in self.coupled:
            patterns["coupling"] = paths.coupling
        return self.files_of(key, patterns)

    def files_of(self, key: tuple[str, str], patterns: dict[str, str]) -> dict[str, str]:
        return {role: self.output(own, key[0], self._known[key]) for role, own in patterns.items()}

    def clean_files(self, wildcards: Wildcards) -> dict[str, str]:
        patterns = {"clean": self.paths.clean, "cleaning": self.paths.cleaning}
        own = wildcards["cohort"], self.recording(wildcards)
        return {role: self.output(pattern, *own) for role, pattern in patterns.items()}

    def file(self, pattern: str) -> Callable[[Wildcards], str]:
        """An input function for one kind of file of the job's recording."""
        return lambda wildcards: self.output(
            pattern, wildcards["cohort"], self.recording(wildcards)
        )

    def cleaning_of_whole(self, wildcards: Wildcards) -> str:
        return self.output(
            self.paths.cleaning, wildcards["cohort"], self.recording(wildcards).whole
        )

    def condition(self, wildcards: Wildcards) -> dict[str, Any]:
        name = str(self.recording(wildcards).condition)
        return {"condition": name, "wanted": self.settings.conditions[name].events}

    def anatomy_of(self, cohort: str, recording: Recording) -> AnatomyFiles | None:
        return find_anatomy(self.cohorts[cohort], recording)

    @cached_property
    def _anatomies(self) -> dict[tuple[str, str, str], AnatomyFiles]:
        found = {}
        for cohort, name in self.spaces:
            with Problems().collect():  # the checks have named these
                if own := self.anatomy_of(cohort, recording := self.recordings[cohort, name]):
                    found[cohort, own.name, recording.datatype] = own
        return found

    def anatomy_files(self, wildcards: Wildcards) -> dict[str, str]:
        key = wildcards["cohort"], wildcards["person"], wildcards["datatype"]
        return self._anatomies[key].anatomy

    def head_files(self, wildcards: Wildcards, space: SpacePaths) -> dict[str, str]:
        """The head model of a recording and, if that is the subject's own, what aligns it."""
        cohort, datatype = wildcards["cohort"], wildcards["datatype"]
        own = self.anatomy_of(cohort, self.recording(wildcards))
        if own is None:
            return {"head_model": self.paths.head_model.format(datatype=datatype)}
        made = {"head_model": space.own_head_model, "anatomy": space.own_anatomy}
        place = {"cohort": cohort, "person": own.name, "datatype": datatype}
        return own.alignment | {role: pattern.format(**place) for role, pattern in made.items()}


def _wholes(recordings: Recordings) -> Recordings:
    return {(cohort, each.whole.name): each.whole for (cohort, _), each in recordings.items()}


def location_of(recording: Recording) -> dict[str, str | None]:
    """The arguments of `recording_at`, as text that a rule's params can hold."""
    place = {"root": str(recording.root), "path": str(recording.path)}
    return {**place, "montage": recording.montage, "axes": recording.axes}


def find_plan(settings: Settings, problems: Problems) -> Plan:
    """Look up recordings and groups, as far as they can be found. It opens no recording."""
    cohorts, contrasts = {}, {}
    corrections: dict[tuple[str, str], list[Correction]] = {}
    for name, cohort in settings.cohorts.items():
        with problems.collect():
            cohorts[name] = load_cohort(name, cohort)
            corrections |= {
                (name, key): own for key, own in read_corrections(cohorts[name]).items()
            }
    for name, contrast in settings.contrasts.items():
        if contrast.cohort in cohorts:
            with problems.collect():
                contrasts[name] = resolve_contrast(
                    name,
                    contrast,
                    cohorts[contrast.cohort],
                    settings.conditions,
                    problems,
                    settings.is_resting(name),
                )
    return Plan(settings, cohorts, contrasts, corrections, Headers(settings.conditions))
