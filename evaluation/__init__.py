"""The pictures and measures that the tests, the benchmarks and training share."""
