"""Where every output goes. Braces mark Snakemake's wildcards."""

from dataclasses import dataclass
from pathlib import Path

from coupleflow.cohorts.bids import Recording

_RECORDING = "{cohort}/{folder}/{datatype}/{name}"
WILDCARDS = {
    "cohort": r"[^/]+",
    "folder": r"sub-[^/]+(/ses-[^/]+)?",
    "datatype": "eeg|meg",
    "name": r"sub-[^/]+",
    "contrast": r"[^/]+",
    "person": r"[^/]+",
    "application": r"[^/]+",
    "analysis": "[a-z]+",
    "series": "[a-z0-9_]+",
    "digest": "[0-9a-f]+",
    "start": r"\d+",
    "stop": r"\d+",
}
SHARD_JOB = "{contrast}/{series}-{digest}/blocks-{start}-{stop}"


@dataclass(frozen=True)
class SpacePaths:
    """The files that depend on where the sources are: on the shell, or in the atlas."""

    points: str
    own_anatomy: str
    own_head_model: str
    lead_field: str
    alignment: str


class Paths:
    def __init__(self, output: str, inverse: str = "dics") -> None:
        self.output = Path(output).expanduser()
        root = self.output.as_posix()
        self.logs = f"{root}/logs"
        self.report = f"{root}/report.html"
        self.figures = f"{root}/figures"
        self.recording_table, self.balance = f"{root}/recordings.tsv", f"{root}/balance.tsv"
        self.description = f"{root}/dataset_description.json"
        self.cohort_description = f"{root}/recordings/{{cohort}}/dataset_description.json"
        self.head_model = f"{root}/anatomy/{{datatype}}-bem-sol.fif"

        recording = f"{root}/recordings/{_RECORDING}"
        self.clean = f"{recording}_desc-clean_{{datatype}}.fif"
        self.cleaning = f"{recording}_cleaning.h5"
        # The same for one condition of a recording, with all other samples as bad.
        self.blocks = f"{recording}_blocks.h5"
        self.decisions = f"{recording}_decisions.tsv"
        self.spectra = f"{recording}_spectra.tsv"
        self.quality = f"{recording}_quality.png"
        self.components = f"{recording}_components.png"
        self.filters = f"{recording}_desc-{inverse.replace('_', '')}_filters.h5"
        self.coupling = f"{recording}_coupling.h5"
        self.signals = f"{recording}_desc-multimetric_signals.h5"
        self.measures = f"{recording}_desc-multimetric_measures.h5"
        self.mode_shards = f"{recording}_desc-richclub_shards"
        self.network = f"{recording}_desc-richclub_network.h5"
        self.of_tms = {
            "epochs": f"{recording}_desc-tms_epochs.h5",
            "decisions": f"{recording}_desc-tms_decisions.tsv",
            "evoked": f"{recording}_desc-tms_evoked.tsv",
            "picture": f"{recording}_desc-tms_evoked.png",
        }

        own = f"{root}/anatomy/{{cohort}}/{{person}}/{{datatype}}"
        self.shell, self.atlas = (
            SpacePaths(
                f"{root}/anatomy/{name}.h5",
                f"{own}{infix}-anatomy.h5",
                f"{own}{infix}-bem-sol.fif",
                f"{recording}{entity}_leadfield.h5",
                f"{recording}{entity}_alignment.png",
            )
            for name, infix, entity in (("shell", "", ""), ("atlas", "-atlas", "_desc-atlas"))
        )

        roles = ("clean", "cleaning", "decisions", "spectra", "quality", "components")
        self.of_cleaning: dict[str, str] = {role: getattr(self, role) for role in roles}
        # What takes their place where the user has corrected components.
        self.corrected = {
            path: f"{root}/corrected/{path.removeprefix(f'{root}/recordings/')}"
            for path in self.of_cleaning.values()
        }

        # What the conditions of one recording share.
        self.of_whole = {*self.of_cleaning.values()} | {
            path
            for space in (self.shell, self.atlas)
            for path in (space.lead_field, space.alignment)
        }

        self.basis = f"{root}/multistage/basis.h5"
        self.passband = f"{root}/{{analysis}}/passband.json"
        self.spectra_of_contrast = f"{root}/parafac/{{contrast}}-spectra.h5"
        self.layout_lead_field = f"{root}/multimetric/layout_leadfield.h5"

    def of_contrast(self, analysis: str, name: str) -> str:
        return f"{self.output.as_posix()}/{analysis}/{{contrast}}/{name}"

    def of_application(self, name: str) -> str:
        return f"{self.output.as_posix()}/apply/{{application}}/{name}"

    def log(self, rule: str, job: str = "all") -> str:
        return f"{self.logs}/{rule}/{job}.log"

    def recording_log(self, rule: str, part: str = "") -> str:
        return self.log(rule, _RECORDING + part)


def for_recording(pattern: str, cohort: str, recording: Recording) -> str:
    return pattern.format(
        cohort=cohort, folder=recording.folder, datatype=recording.datatype, name=recording.name
    )
