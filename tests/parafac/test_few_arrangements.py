"""The test of a change, where every arrangement is used."""

import numpy as np
import pytest

from coupleflow.analyses.parafac.method.loadings import Reduced, change_test, exact_arrangements
from coupleflow.analyses.parafac.settings import ParafacSettings
from coupleflow.analyses.parafac.simulation import planted_tensor


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("shuffle", "subjects", "count"), [("within", 6, 64), ("free", 3, 720)])
def test_an_arrangement_ties_with_its_mirror_image_in_any_unit(shuffle, subjects, count, unit):
    rng, settings = np.random.default_rng(0), ParafacSettings(shuffle=shuffle)
    spectra, truth = planted_tensor((6, 5, 7, subjects, 4), 0.5, 0.4, rng)
    tensor = unit * spectra.values[..., :2].astype(float) * [3, 1]
    change = change_test(Reduced.of(tensor, truth[:3]), [0], [1], settings, rng)
    assert len(change.values) == exact_arrangements(subjects, 2, settings) == count
    pairs_as_large = np.array([change.p, change.corrected_p]) * count / 2
    np.testing.assert_allclose(pairs_as_large, np.maximum(pairs_as_large.round(), 1))
    assert change.p.min() < 0.2
