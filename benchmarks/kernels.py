"""Time both kernels beside their peers, on one thread, and check that the answers agree."""

import sys

import numpy as np
from mne_connectivity import envelope_correlation
from numba import config
from scipy.stats import zscore
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.svm import SVC, _libsvm
from timing import fastest

from coupleflow import coupling_matrices, loo_correct
from coupleflow.analyses.multistage.method.bagging import Bagging, draw_bags
from coupleflow.analyses.multistage.method.sample import Sample
from coupleflow.analyses.multistage.method.schedule import null_series
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.stats.grouping import Grouping

FEATURES, BAG_SIZE = 1380, 10
RNG = np.random.default_rng(0)


def null_cohort(subjects: int) -> tuple[np.ndarray, np.ndarray]:
    """Return noise and labels. Relabelings are nearly all of the work, and the slower case."""
    return zscore(RNG.standard_normal((subjects, FEATURES))), np.arange(subjects) % 2


def by_scikit_learn(X: np.ndarray, y: np.ndarray, tol: float = 1e-3) -> int:
    return int(
        np.sum(cross_val_predict(SVC(kernel="linear", tol=tol), X, y, cv=LeaveOneOut()) == y)
    )


def by_libsvm(X: np.ndarray, y: np.ndarray) -> int:
    _libsvm.set_verbosity_wrap(0)
    correct, labels = 0, y.astype(float)
    for held_out in range(len(y)):
        training = np.arange(len(y)) != held_out
        _, vectors, _, duals, intercept, *_ = _libsvm.fit(
            X[training], labels[training], kernel="linear"
        )
        correct += (duals[0] @ vectors @ X[held_out] + intercept[0] < 0) == y[held_out]
    return correct


def leave_one_out(subjects: int, our_bags: int, peer_bags: int, checked: int) -> bool:
    """Time leave-one-out beside its peers, and return whether their answers agree.

    Peers are timed at their default tolerance, and checked at 1e-7.
    """
    X, y = null_cohort(subjects)
    bags = draw_bags(RNG, our_bags, BAG_SIZE, FEATURES)
    tables = [np.ascontiguousarray(X[:, bag]) for bag in bags[:checked]]
    correct = loo_correct(X, y, bags)
    same = sum(correct[k] == by_scikit_learn(table, y, 1e-7) for k, table in enumerate(tables))
    our_seconds, *peers = fastest(
        lambda: loo_correct(X, y, bags),
        lambda: [by_scikit_learn(table, y) for table in tables[:peer_bags]],
        lambda: [by_libsvm(table, y) for table in tables[:peer_bags]],
        repeats=5 if subjects < 200 else 1,
    )
    for name, seconds in zip(("scikit-learn", "bare libsvm"), peers, strict=True):
        print(
            f"Leave-one-out, {subjects} x {BAG_SIZE}: {our_seconds / our_bags * 1e6:.1f} us "
            f"per bag; {name} {seconds / peer_bags * 1e3:.1f} ms; "
            f"{seconds / peer_bags / (our_seconds / our_bags):,.0f}x"
        )
    print(f"  equal on {same} of {checked} bags")
    return same >= 0.99 * checked


def shard() -> None:
    X, y = null_cohort(34)
    series = null_series("permutation", BaggingSettings(), FEATURES, 0)
    bagging = Bagging(Sample(X, Grouping.of(y), np.arange(34) + 1), series, seed=0)
    blocks = 20
    bags = draw_bags(RNG, series.bags_between(0, blocks), BAG_SIZE, FEATURES)
    kernel, one, two = fastest(
        lambda: loo_correct(X, y, bags),
        lambda: bagging.count(0, blocks, threads=1),
        lambda: bagging.count(0, blocks, threads=2),
    )
    print(f"Shard: {kernel / one:.0%} of the kernel's rate; two threads {one / two:.2f}x")
    for name, splits in (("without", 1), ("with", 35)):
        hours = 2e7 * 1001 * splits * one / len(bags) / 3600
        print(f"  the paper's study {name} outer validation: {hours:,.0f} core-hours")


def coupling(sources: int = 457, windows: int = 4096) -> bool:
    z = RNG.standard_normal((sources, 2 * windows)).view(complex)
    z *= np.exp(RNG.random((sources, 1)) * RNG.standard_normal(windows))
    answers = {"ours": coupling_matrices(z)}

    def peer() -> None:
        answers["theirs"] = envelope_correlation(z[None], log=True, absolute=False)

    our_seconds, peer_seconds = fastest(lambda: coupling_matrices(z), peer, repeats=3)
    pairs = np.triu_indices(sources, 1)
    error = np.abs(answers["ours"][0] - answers["theirs"].get_data("dense")[0, :, :, 0])[pairs]
    per_pair = 1e9 / len(error) / windows
    print(
        f"Coupling, {sources} sources, {windows} windows: {our_seconds * per_pair:.2f} ns per pair "
        f"and window; mne-connectivity {peer_seconds * per_pair:.1f} ns; "
        f"{peer_seconds / our_seconds:.0f}x\n"
        f"  {np.mean(error < 1e-4):.2%} of pairs within 1e-4; largest error {error.max():.1e}"
    )
    return np.mean(error < 1e-4) >= 0.99 and error.max() < 5e-3


def main() -> int:
    print(f"Compiled for: {config.CPU_NAME or 'this CPU'}")
    agreements = [coupling(), leave_one_out(34, our_bags=20_000, peer_bags=15, checked=200)]
    shard()
    agreements += [leave_one_out(84, 3000, 4, 12), leave_one_out(340, 400, 2, 2)]
    return 0 if all(agreements) else 1


if __name__ == "__main__":
    sys.exit(main())
