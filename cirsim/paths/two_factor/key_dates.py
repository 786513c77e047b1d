"""A few dates whose bonds can stand for all the others.

Two factors move every bond's price, and move bonds of like length alike. So on any path, a bond
moves as a fixed mix of some twenty others does, to 12 digits. Flows that are moved to those key
dates then take twenty exponentials to price, and not one for each of up to 1,800 months.

The mix is found by Gaussian elimination on a table of prices, at a spread of values of the factors.
"""

import numpy as np

from cirsim.paths.kernels.g2_bonds import KeyDates
from cirsim.rates.gaussian_factors import square_root

_RINGS = (1, 2.5, 4, 5.5, 6.5)  # in standard deviations. One path in a billion is past the last
_POINTS_ON_A_RING = 24
_TOLERANCE = 1e-14  # of the highest price in a band
_WIDEST_BAND = 7  # in the log of a price. A wider one would lose its lowest prices to rounding


def find_key_dates(loadings: np.ndarray, covariance: np.ndarray) -> KeyDates:
    """Return the keys for bonds with these `loadings` [factor, date].

    `covariance` is that of the factors at the last date, when it is greatest.
    """
    x, y = square_root(covariance) @ _standard_points()
    logs = -np.outer(x, loadings[0]) - np.outer(y, loadings[1])  # [point, date]
    of_bands = [(dates, _of_band(logs[:, dates])) for dates in _bands(logs)]
    shape = logs.shape[1], max(band.keys.shape[1] for _, band in of_bands)
    found = KeyDates(np.zeros(shape, int), np.zeros(shape))
    for dates, band in of_bands:
        places = band.keys.shape[1]
        found.keys[dates, :places] = dates[band.keys]
        found.shares[dates, :places] = band.shares
    return found


def _standard_points() -> np.ndarray:
    """Return points [coordinate, point] on rings about 0."""
    rings = np.repeat(_RINGS, _POINTS_ON_A_RING)
    # A turn takes a little less than a ring's points, so that no two rings share an angle.
    points_in_a_turn = _POINTS_ON_A_RING - 1 / len(_RINGS)
    angles = 2 * np.pi * np.arange(rings.size) / points_in_a_turn
    return rings * np.array([np.cos(angles), np.sin(angles)])


def _bands(logs: np.ndarray) -> list[np.ndarray]:
    """Cut the dates into runs, within each of which the prices at any one point are of a size."""
    steps = np.abs(np.diff(logs, prepend=0)).max(axis=0)
    band_of = np.cumsum(steps) // _WIDEST_BAND
    return [np.flatnonzero(band_of == band) for band in np.unique(band_of)]


def _of_band(logs: np.ndarray) -> KeyDates:
    """Return the keys of one band. Each new one is the date that those before it match worst."""
    errors = np.exp(logs - logs.max(axis=1, keepdims=True))
    keys: list[int] = []
    shares = np.empty((logs.shape[1], 0))
    while (sizes := np.abs(errors)).max() > _TOLERANCE:
        point, key = np.unravel_index(sizes.argmax(), sizes.shape)
        of_new_key = errors[point] / errors[point, key]
        errors -= np.outer(errors[:, key], of_new_key)
        shares = np.column_stack([shares - np.outer(of_new_key, shares[key]), of_new_key])
        keys.append(int(key))
    return KeyDates(np.tile(keys, (len(shares), 1)), shares)
