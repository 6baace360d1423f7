"""What a simulated study contains: its size, its planted effects and its subjects."""

from dataclasses import dataclass
from typing import Literal

from coupleflow.stats.seeds import generator


@dataclass(frozen=True)
class Network:
    """Sources that oscillate at one frequency, and are coupled in one way only."""

    measure: Literal["amplitude", "phase"]
    hz: float
    nodes_mm: tuple[tuple[float, float, float], ...]
    # Root mean square, in A·m. Much more would show at the neighbouring frequencies too.
    moment: float


_PARIETAL_FRONTAL_TEMPORAL = ((38, -70, 42), (34, 28, 44), (58, -40, 12))
# Both frequencies fall between two wavelets, and no node is a point of the analysis shell.
PLANTED = (
    Network(
        "amplitude",
        10.4,
        tuple((side * x, y, z) for x, y, z in _PARIETAL_FRONTAL_TEMPORAL for side in (-1, 1)),
        2.8e-9,
    ),
    Network("phase", 20.7, ((-46, -20, 52), (46, -20, 52)), 1.7e-9),
)
# These differ between subjects, but not between groups.
UNRELATED = (
    Network("amplitude", 5.2, ((-48, 16, 8), (48, 16, 8)), 3e-9),
    Network("phase", 8.7, ((-22, -90, 14), (22, -90, 14)), 3e-9),
)


@dataclass(frozen=True)
class Design:
    patients: int = 14
    controls: int = 14
    references: int = 14
    seconds: float = 100.0
    sampling_hz: float = 200.0
    system: Literal["ctf151", "ctf275", "neuromag"] = "ctf151"
    line_hz: float = 50.0
    # 1 plants the full group difference, and 0 none.
    effect: float = 1.0
    # Multiplies the moments of all networks.
    gain: float = 1.0
    seed: int = 0
    # Years by which patients are older, and how much the planted coupling grows from 20 to 80.
    age_gap: float = 0.0
    age_effect: float = 0.0


@dataclass(frozen=True)
class Subject:
    label: str
    group: Literal["patient", "control", "reference"]
    # From 0 to 10, for patients. The planted coupling grows with it.
    severity: float | None
    # From 0 to 1, for each network of PLANTED and then of UNRELATED.
    strengths: tuple[float, ...]
    age: int | None = None


def study_subjects(design: Design) -> list[Subject]:
    rng = generator(design.seed, "simulated study")
    subjects = []
    for index, rank in enumerate(rng.permutation(design.patients + design.controls)):
        planted = rng.uniform(0.0, 0.25, len(PLANTED))
        severity = round(rng.uniform(0, 10), 1) if rank < design.patients else None
        if severity is not None:
            planted += design.effect * (0.6 + 0.015 * severity)
        years = generator(design.seed, "simulated age", index).uniform(20, 56)
        age = round(years + design.age_gap * (severity is not None))
        planted += design.age_effect * 0.75 * (age - 20) / 60
        strengths = (*planted.clip(0, 1), *rng.uniform(0, 1, len(UNRELATED)))
        group: Literal["patient", "control"] = "control" if severity is None else "patient"
        subjects.append(Subject(f"{index + 1:02d}", group, severity, strengths, age))
    return subjects


def reference_subjects(design: Design) -> list[Subject]:
    """Return subjects who vary along every network, as PCA finds only what varies in its cohort."""
    rng = generator(design.seed, "simulated reference")
    networks = len(PLANTED) + len(UNRELATED)
    return [
        Subject(f"r{index + 1:02d}", "reference", None, tuple(rng.uniform(0, 1, networks)))
        for index in range(design.references)
    ]
