"""Names for the arrays that NumPy lets one value stand in for."""

import numpy as np

Ints = np.ndarray | int
Floats = np.ndarray | float
Marks = np.ndarray | bool
Which = np.ndarray | slice  # some rows of a table
