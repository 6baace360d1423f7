"""Compare the spatial filters where the artifacts do most harm: in trains at 23."""

from functools import partial

from nulls.erpac import Pool
from nulls.rates import Bench

CHOICES = ([], ["sound"], ["ssp_sir"], ["sound", "ssp_sir"], ["varying"])


def run(bench: Bench) -> None:
    for filters in CHOICES:
        title = f"filters: {', '.join(filters) or 'none'}"
        pool = Pool.of(bench, 23, (5,), people=16, sessions=1, spatial_filters=filters)
        bench.describe(f"{title}, all times", partial(pool.study, exclude_artifacts=False))
        bench.describe(f"{title}, remains left out", pool.study)
