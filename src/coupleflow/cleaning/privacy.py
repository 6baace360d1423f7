"""A header that can be shared: all that a forward model needs, and nothing about the person."""

import mne
from mne.io.constants import FIFF

from coupleflow.cleaning.records import BROW_HEIGHT
from coupleflow.projectors import AVERAGE_REFERENCE

# A list of what stays, since any other field of any format may hold a name or a date.
_TECHNICAL = (
    "bads",
    "chs",
    "comps",
    "ctf_head_t",
    "custom_ref_applied",
    "dev_ctf_t",
    "dev_head_t",
    "highpass",
    "kit_system_id",
    "line_freq",
    "lowpass",
    "maxshield",
    "projs",
)


def anonymous(original: mne.Info) -> mne.Info:
    source, info = original.copy(), mne.create_info(original.ch_names, original["sfreq"])
    for number, projector in enumerate(source["projs"], 1):
        if projector["desc"] != AVERAGE_REFERENCE:
            projector["desc"] = f"SSP {number}"
    # MaxFilter's expansion gives the rank.
    expansions = [
        step.get("max_info", {}).get("sss_info") for step in source.get("proc_history", [])
    ]
    with info._unlock():
        info.update({key: source[key] for key in _TECHNICAL if key in source})
        info["proc_history"] = [
            {"max_info": {"sss_info": expansion, "max_st": {}, "sss_ctc": {}, "sss_cal": {}}}
            for expansion in expansions
            if expansion
        ]
        info["dig"] = source["dig"] and [
            point for point in source["dig"] if not _is_of_the_face(point)
        ]
    return info


def _is_of_the_face(point: dict) -> bool:
    return point["kind"] == FIFF.FIFFV_POINT_EXTRA and point["r"][2] <= BROW_HEIGHT
