"""The fixed numbers that every model shares."""

import numpy as np

SIDE = 8  # of a patch, in pixels
MAPS = 189
BAND_EDGES = (0, 3, 7, 12, 18, 25, 33, 42, 52, 64, 78, 95, 115, 138, 162, MAPS)
BANDS = len(BAND_EDGES) - 1
ROWS = MAPS + BANDS  # a row of a model is a map, or at MAPS + b the flags of band b
CONTEXTS = 64
HINTS = 6  # planes that tell the weights' contexts about the means and the steps
LARGEST_INDEX = 16383

# The trellis. A weight's level is an even multiple of the step in an even state, and an odd
# multiple or zero in an odd one; its index ⌈|level| / 2⌉ is coded, and moves the state by parity.
NEXT_STATE = np.array([[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]])
STATE_GROUP = np.array([0, 2, 1, 2, 1, 2, 1, 2])  # which third of the table a state uses

OFFSETS = np.array([0, 0, -1, 1, -2, 2, -3, 3, -4, 4, -6, 6, -8, 8, -11, 11], np.int8)
"""A map's mode is 0 if it is absent, and otherwise picks the offset added to its contexts."""
