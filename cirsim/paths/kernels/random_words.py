"""Random 32-bit words that depend only on the seed, the path and the step.

A path is therefore the same on any thread, in any chunk and for any horizon. The generator is
Philox4x32-10. With Sobol sampling, the three words of each step are replaced by coordinates
of a Sobol point, under a hashed nested (Owen) scramble that differs for each replicate.
"""

import numpy as np

from cirsim.machine.instructions import reverse_bits
from cirsim.machine.jit import inline, inner

SOBOL_REPLICATES = 16
STEP_WORDS = 3

# Each Philox counter is (path, step, attempt, purpose).
FOR_STEP, FOR_SCRAMBLE, FOR_POISSON, FOR_GAMMA, FOR_INTEGRAL, FOR_DEATHS, FOR_NORMALS = range(7)

_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)


@inline
def philox(
    seed: int, path: int, step: int, attempt: int, purpose: int
) -> tuple[np.uint32, np.uint32, np.uint32, np.uint32]:
    """Return the four random words of this counter, under the key `seed`."""
    # Words ride in 64-bit lanes, where the widening multiply is one instruction. Their upper
    # halves hold leftovers, which are masked off before each use.
    a, b, c, d = np.uint64(path), np.uint64(step), np.uint64(attempt), np.uint64(purpose)
    key_low, key_high = np.uint64(seed), np.uint64(seed) >> _HALF
    for _ in range(10):
        first = (a & _LOW) * np.uint64(0xD2511F53)
        second = (c & _LOW) * np.uint64(0xCD9E8D57)
        a, b, c, d = (second >> _HALF) ^ b ^ key_low, second, (first >> _HALF) ^ d ^ key_high, first
        key_low += np.uint64(0x9E3779B9)
        key_high += np.uint64(0xBB67AE85)
    return np.uint32(a), np.uint32(b), np.uint32(c), np.uint32(d)


@inner
def fill_random(seed: int, first_path: int, step: int, words: np.ndarray) -> None:
    """Fill `words` [row, lane] for the steps from this one, four rows from each counter."""
    for row in range(0, len(words), 4):
        _fill_four(seed, first_path, step + row // 4, words[row : row + 4])


@inner
def _fill_four(seed: int, first_path: int, counter: int, words: np.ndarray) -> None:
    a, b, c, d = words[0], words[1], words[2], words[3]
    for i in range(a.size):
        a[i], b[i], c[i], d[i] = philox(seed, first_path + i, counter, 0, FOR_STEP)


@inner
def fill_sobol(
    seed: int, block: int, dimension: int, directions: np.ndarray, words: np.ndarray
) -> None:
    """Fill `words` with one coordinate for a block of paths. Blocks take turns among replicates."""
    turn, replicate = divmod(block, SOBOL_REPLICATES)
    index = turn * words.size
    words[0] = 0
    for bit in range(directions.size):
        if index >> bit & 1:
            words[0] ^= directions[bit]
    filled, bit = 1, 0
    while filled < words.size:
        for i in range(filled):
            words[filled + i] = words[i] ^ directions[bit]
        filled, bit = 2 * filled, bit + 1
    shift, factor, _, _ = philox(seed, replicate, dimension, 0, FOR_SCRAMBLE)
    for i in range(words.size):
        words[i] = _scramble(words[i], shift, factor)


@inline
def _scramble(word: np.uint32, shift: np.uint32, factor: np.uint32) -> np.uint32:
    # Sums and products carry only upwards, so with the bits reversed each digit is flipped by a
    # hash of those before it. The constants are Nathan Vegdahl's for the Laine-Karras hash.
    x = reverse_bits(np.uint32(word))
    x ^= x * np.uint32(0x3D20ADEA)
    x = (x + shift) * (factor | np.uint32(1))
    x ^= x * np.uint32(0x05526C56)
    x ^= x * np.uint32(0x53A22864)
    return reverse_bits(np.uint32(x))


def sobol_directions(steps: int, points: int) -> np.ndarray:
    """Return direction numbers [dimension, bit] for `points` points a replicate, from SciPy's.

    Steps past SciPy's last dimension stay pseudo-random.
    """
    from scipy.stats import qmc

    dimensions = STEP_WORDS * min(max(steps, 1), qmc.Sobol.MAXDIM // STEP_WORDS)
    engine = qmc.Sobol(dimensions, scramble=False, bits=32)
    engine.random(1)
    directions = np.empty((dimensions, (points - 1).bit_length()), np.uint32)
    for bit in range(directions.shape[1]):
        # In SciPy's Gray-code order, point 2^(bit + 1) − 1 is that bit's direction number.
        engine.fast_forward(2 ** (bit + 1) - 1 - engine.num_generated)
        directions[:, bit] = engine.random(1)[0] * 2**32
    return directions
