"""A user's cost: the squared distance from the levels that were read."""

import numpy as np


class Distance:
    def __init__(self, rows):
        self.levels = rows["level"].to_numpy().astype(float)

    def value(self, x):
        return np.sum((x - self.levels) ** 2)

    def gradient(self, x):
        return 2 * (x - self.levels)
