"""How many citations a paper is expected to get in a year."""

import numpy as np
from numpy.typing import NDArray


def history_baseline(
    observed: NDArray, last_year: NDArray, published: NDArray
) -> NDArray[np.float64]:
    """In proportion to last year's citations plus one, scaled within each publication year.

    The scaling takes out ageing and the growth of the literature, which leaves what is emerging.
    """
    cohort = published - published.min()
    weight = last_year + 1.0
    return weight * np.bincount(cohort, observed)[cohort] / np.bincount(cohort, weight)[cohort]
