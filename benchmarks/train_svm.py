"""Makes the weights of the detector `svm` again, from the design systems alone.

Give it a folder for the data set, which takes about 100 MB. It reuses what that folder already has.
"""

import sys
from typing import Any

import numpy as np
from sklearn.svm import SVC

from emtlab import DataSet, Suite, validate
from protection.blocks import Flags, Floats
from protection.detectors.svm import WEIGHTS, Svm, score_with

SEED = 1
SCALE = 0.6
YOUNG_CYCLES = 0.75, 1.75  # a younger fault shows too little, and an older one fills the window as a swing does
FIRST_QUIET = 3000  # windows with no fault, of the many that there are
MORE_QUIET = 1500  # in each further round, from those that it is unsure of
ROUNDS = 3
UNSURE = 1 / (1 + np.e)  # the score at the edge of the margin
PENALTY = 30.0


def examples(data: DataSet) -> tuple[Floats, Flags]:
    """Each window's features, and whether it should release: for a fault on the line, or one that needs backup."""
    features, labels = data.features(Svm)
    needs_backup = labels.scenario.map(data.labels.backup_zone.notna())
    is_fault = (labels.label == "line fault") | (labels.fault_ahead & needs_backup)
    used = (~is_fault | labels.after_any_fault_cycles.between(*YOUNG_CYCLES)).to_numpy()
    return features[used], is_fault.to_numpy()[used]


def fitted(features: Floats, is_fault: Flags) -> dict[str, Any]:
    means = features.mean(axis=0)
    scales = features.std(axis=0)
    gamma = 1 / features.shape[1]
    model = SVC(C=PENALTY, gamma=gamma).fit((features - means) / scales, is_fault)
    return {
        "means": means,
        "scales": scales,
        "gamma": gamma,
        "vectors": model.support_vectors_,
        "alphas": model.dual_coef_[0],
        "bias": model.intercept_[0],
    }


def trained(features: Floats, is_fault: Flags) -> dict[str, Any]:
    """On every window with a fault, and on a growing share of the others."""
    random = np.random.default_rng(SEED)
    used = is_fault.copy()
    used[random.permutation(np.flatnonzero(~is_fault))[:FIRST_QUIET]] = True
    weights = fitted(features[used], is_fault[used])
    for _ in range(ROUNDS - 1):
        scores = np.concatenate([score_with(weights, part) for part in np.array_split(features, 200)])
        used[random.permutation(np.flatnonzero(~used & (scores > UNSURE)))[:MORE_QUIET]] = True
        weights = fitted(features[used], is_fault[used])
    return weights


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = sys.argv[1]
    keys: dict[str, Any] = dict(Suite.load("design")) | {"seed": SEED, "scale": SCALE, "scheme": {"none": {}}}
    validate(Suite(**keys), folder, keep_waveforms=True)
    weights = trained(*examples(DataSet(folder, "train")))
    arrays: dict[str, Any] = {name: np.asarray(values, np.float32) for name, values in weights.items()}
    np.savez_compressed(WEIGHTS, **arrays)

    features, is_fault = examples(DataSet(folder, "validation"))
    found = np.concatenate([score_with(weights, part) for part in np.array_split(features, 50)]) > 0.5
    print(f"{len(weights['vectors'])} support vectors of {features.shape[1]} features, in {WEIGHTS}")
    print(f"In the validation split it flags {found[is_fault].mean():.1%} of {is_fault.sum()} windows with a fault,")
    print(f"and {found[~is_fault].mean():.2%} of {(~is_fault).sum()} without.")
