"""Gauss and Legendre's rule for an integral from 0 to 1."""

import numpy as np
from numpy.polynomial import legendre


def nodes_and_weights(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
