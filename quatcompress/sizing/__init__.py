"""The best result in a number of bytes. This alone needs both the solvers and the codec."""
