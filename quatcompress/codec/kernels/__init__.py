"""The hot loops, in C where that was built. `table` chooses between each and its NumPy twin."""
