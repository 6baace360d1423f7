"""The files of the rich-club analysis."""

from coupleflow.storage.hdf5 import Layout

from .method.records import ModeShard, Network

RESULT_FILES = (
    "subjects.tsv",
    "features.tsv",
    "hubs.tsv",
    "curves.tsv",
    "predictions.tsv",
    "accuracies.tsv",
    "logistic.tsv",
    "scaling.tsv",
    "statistics.json",
)


_MODES = {
    **dict.fromkeys(("mi", "chance", "p"), "mode node node"),
    "power": "mode node",
    "node": "node",
    "position_mm": "node xyz",
}

MODE_SHARD = Layout("richclub-shard", 1, ModeShard, _MODES)
NETWORK = Layout(
    "richclub-network",
    1,
    Network,
    {
        **_MODES,
        **dict.fromkeys(("slow", "fast", "cycles"), "mode"),
        "dominant": "node node",
        "graph": "graph",
        "weights": "graph node node",
        "efficiency": "graph",
        "normalised": "graph level",
        "club_p": "graph level",
        "is_hub": "graph node",
    },
    compressed=("weights",),
)
