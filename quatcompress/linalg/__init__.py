"""Quaternion linear algebra.

One convention holds throughout the package: an m×n quaternion matrix is a float64 array of shape
(m, n, 4) whose last axis is (real, i, j, k). A pure matrix may leave the real part out and have
shape (m, n, 3), so an RGB image is a pure matrix as it stands. Products of m×n×4 matrices
keep to float32 if they are given it.
"""
