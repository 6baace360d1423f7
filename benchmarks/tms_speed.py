"""Time ERPAC's surrogates beside tensorpac, and PARAFAC with its test beside TensorLy."""

import time

import numpy as np
from tensorly.cp_tensor import CPTensor, cp_to_tensor
from tensorly.decomposition import non_negative_parafac_hals
from tensorpac.methods import erpac as their_erpac
from timing import fastest, peak_mb

from coupleflow.analyses.erpac.method.correlation import shuffled_erpac
from coupleflow.analyses.parafac.method.decomposition import nonnegative_parafac
from coupleflow.analyses.parafac.method.model import analyse, find_profiles
from coupleflow.analyses.parafac.method.ranks import congruence, rank_table
from coupleflow.analyses.parafac.settings import ParafacSettings
from coupleflow.analyses.parafac.simulation import CONTRASTS, PAPER_SIZE, planted_tensor

RNG = np.random.default_rng(0)


def surrogates(trials: int, times: int = 101) -> None:
    phase, amplitude = RNG.uniform(-3, 3, (trials, times)), RNG.random((trials, times, 16))
    orders = np.array([RNG.permutation(trials) for _ in range(500)])
    angles, sizes = np.ascontiguousarray(phase.T[None]), np.ascontiguousarray(amplitude.T)

    def peer() -> list[np.ndarray]:
        return [their_erpac(angles[..., order], sizes)[0][:, 0] for order in orders]

    error = np.abs(shuffled_erpac(phase, amplitude, orders) - np.transpose(peer(), (2, 0, 1))).max()
    our_seconds, peer_seconds = fastest(lambda: shuffled_erpac(phase, amplitude, orders), peer)
    print(
        f"500 surrogates, {trials} trials, {times} times, 16 frequencies: "
        f"{our_seconds * 1e3:.1f} ms; tensorpac {peer_seconds * 1e3:.0f} ms; "
        f"{peer_seconds / our_seconds:.0f}x; largest error {error:.0e}"
    )


def parafac(refits: int = 2) -> None:
    spectra, truth = planted_tensor(PAPER_SIZE, 3, 0.4, RNG)
    tensor, settings = spectra.values.astype(np.float64), ParafacSettings(placebo="placebo")

    def ours() -> None:
        analyse(spectra, find_profiles(spectra, settings, 0), CONTRASTS, settings, 0)

    (our_seconds,), found = fastest(ours, repeats=1), nonnegative_parafac(tensor, 3)
    started = time.perf_counter()
    peer = non_negative_parafac_hals(tensor, 3, init="random", random_state=0)
    one_fit, started = time.perf_counter() - started, time.perf_counter()
    for _ in range(refits):
        shuffled = tensor.reshape(-1, 52)[:, RNG.permutation(52)]
        start = CPTensor((peer.weights, [factor.copy() for factor in peer.factors]))
        non_negative_parafac_hals(
            shuffled.reshape(PAPER_SIZE), 3, init=start, fixed_modes=[0, 1, 2]
        )
    refit = (time.perf_counter() - started) / refits
    explained = 1 - np.sum((tensor - cp_to_tensor(peer)) ** 2) / np.sum(tensor**2)
    print(
        f"PARAFAC, five starts and three tests of 1,000 permutations: {our_seconds:.1f} s and "
        f"{peak_mb(ours):.0f} MB\n  TensorLy: one start {one_fit:.1f} s, and {refit:.2f} s per "
        f"refit; with 1,000 refits {(one_fit + 1000 * refit) / our_seconds:,.0f}x\n  explained "
        f"{found.explained_variance:.6f}; TensorLy {explained:.6f}; least congruence with the "
        f"truth {congruence(found.factors, truth).min():.4f}"
    )
    (seconds,) = fastest(lambda: rank_table(spectra.values, 8, 5, 0), repeats=1)
    print(f"  the table of ranks 1 to 8: {seconds:.0f} s")


surrogates(30)
surrogates(150)
parafac()
