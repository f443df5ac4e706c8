"""The symbol alphabet, and adaptive frequency tables over it. Integer arithmetic only."""

import numpy as np

from ..arrays import Floats, Integers

PRECISION = 16
DIRECT = 16  # magnitudes below this are their own symbols
ALPHABET = DIRECT + 2 * 19
LARGEST = (1 << 23) - 1
_INCREMENT = 128  # against priors that sum to about 2^16, so a prior counts as 512 observations


def to_symbols(magnitudes: Integers) -> Integers:
    """A large magnitude's symbol gives its octave and its parity, which the trellis needs."""
    symbols = magnitudes.astype(np.uint8)
    large = magnitudes >= DIRECT
    if large.any():
        values = magnitudes[large]
        symbols[large] = DIRECT + 2 * (np.frexp(values)[1] - 5) + (values & 1)
    return symbols


def extra_bits(symbols: Integers) -> Integers:
    """How many bits of a magnitude, between its highest and its lowest, the symbol leaves out."""
    return np.where(symbols >= DIRECT, (symbols.astype(np.int64) - DIRECT) // 2 + 3, 0)


class Table:
    """Symbol frequencies for each of several contexts, which learn whenever `adapt` is called."""

    def __init__(self, prior: Integers) -> None:
        self.size: int = prior.shape[-1]
        self._counts = prior.reshape(-1, self.size).astype(np.int64)
        self._seen: list[Integers] = []
        self._normalise()

    def observe(self, entries: Integers) -> None:
        """Note coded entries, each context × size + symbol."""
        self._seen.append(entries)

    def adapt(self) -> None:
        if self._seen:
            seen = np.bincount(np.concatenate(self._seen), minlength=self._counts.size)
            self._counts += _INCREMENT * seen.reshape(self._counts.shape)
            self._seen = []
            self._normalise()

    def _normalise(self) -> None:
        total = 1 << PRECISION
        shares = 1 + self._counts * (total - self.size) // self._counts.sum(axis=1, keepdims=True)
        shares[:, 0] += total - shares.sum(axis=1)
        self.frequencies = shares.ravel()
        # One running sum over all contexts, so that a single search decodes any of them.
        self.ends = np.cumsum(self.frequencies)
        self.starts = self.ends - self.frequencies

    def bits(self) -> Floats:
        """The cost of each (context, symbol), for the encoder's choices."""
        costs: Floats = PRECISION - np.log2(self.frequencies.reshape(-1, self.size))
        return costs.astype(np.float32)

    def signed_bits(self) -> Floats:
        """`bits`, with the sign and the extra bits that follow each magnitude."""
        symbols = np.arange(self.size)
        return (self.bits() + (symbols > 0) + extra_bits(symbols)).astype(np.float32)
