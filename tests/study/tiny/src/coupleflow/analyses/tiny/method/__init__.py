import numpy as np


def group_totals(seconds, is_case, unit_seconds):
    control, case = np.bincount(is_case, seconds) / unit_seconds
    return {"case": case, "control": control}
