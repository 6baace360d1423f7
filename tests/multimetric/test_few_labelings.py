"""The filter on the edges, where every labeling is used."""

import numpy as np
from scipy.stats import wilcoxon

from coupleflow.analyses.multimetric.method.edge_tests import edge_tests
from coupleflow.stats.grouping import Grouping


def test_the_pooled_null_gives_the_exact_p_even_if_every_edge_differs():
    rng, grouping = np.random.default_rng(0), Grouping.of_pairs(6)
    for effect in (0, 9):
        values = rng.standard_normal((12, 1, 400)) + effect * grouping.is_case[:, None, None]
        _, p = edge_tests(values.astype(np.float32), grouping, 5000, rng)
        np.testing.assert_allclose(p, wilcoxon(values[::2], values[1::2]).pvalue)
