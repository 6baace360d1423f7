"""Compare the spatial filters where the artifacts do most harm: in trains at 23."""

from functools import partial

from nulls.erpac import Pool
from nulls.rates import Bench

CHOICES = ([], ["sound"], ["ssp_sir"], ["sound", "ssp_sir"], ["varying"], ["varying", "sound"])


def run(bench: Bench) -> None:
    for filters in CHOICES:
        title = f"filters: {', '.join(filters) or 'none'}"
        pool = Pool.of(bench, 23, (5,), people=16, sessions=1, spatial_filters=filters)
        bench.describe(f"{title}, all times", partial(pool.study, exclude_artifacts=False))
        bench.describe(f"{title}, remains left out", pool.study)
    for filters in CHOICES[-2:]:
        pool = Pool.of(bench, 11, (5,), people=12, sessions=1, depth=0.8, spatial_filters=filters)
        bench.describe(f"filters: {', '.join(filters)}, planted at 11 Hz", pool.study)
