"""The baseline of citation counts."""

import numpy as np
from numpy.typing import NDArray


def scaled_by_cohort(observed: NDArray, weight: NDArray, published: NDArray) -> NDArray:
    """Positive weights, scaled so that the papers of each period expect the total that they got.

    That takes out ageing and the growth of the literature, which leaves what is emerging.
    """
    return (
        weight
        * np.bincount(published, observed)[published]
        / np.bincount(published, weight)[published]
    )
