"""Lane-interleaved rANS, with a stream of raw bits beside it.

`Writer` and `Reader` have the same methods, and each returns what it coded. So one function
describes a piece of the format for both: the writer passes it the data, the reader passes zeros.
All symbols come before any raw bit, because the first raw bits ride in the lanes' initial states,
which a reader reaches last. That brings the cost of a lane down from four bytes to half of one.
"""

import struct
from collections.abc import Callable

import numpy as np

from ...errors import damaged
from ..arrays import Integers, Pixels
from .tables import DIRECT, PRECISION, Table, extra_bits

_STATE_BITS = 24  # a state stays within [2^24, 2^40)
_WORD_BITS = 16
_SLOT_MASK = (1 << PRECISION) - 1
_HEAD = struct.Struct("<HI")
MOST_LANES = 65535
_ENOUGH_LANES = 4096


def signed_values(stream: "Stream", symbols: Integers, values: Integers) -> Integers:
    """Complete one row of magnitude symbols with raw bits: first the signs, then extra bits."""
    where = np.flatnonzero(symbols != 0)
    known, symbols = values[where].astype(np.int32), symbols[where]
    negative = stream.bits((known < 0).view(np.uint8))
    magnitudes = symbols.astype(np.int32)
    large = np.flatnonzero(symbols >= DIRECT)
    if len(large):
        widths = extra_bits(symbols[large])
        middle = _fields(stream, np.abs(known[large]) >> 1, widths)
        magnitudes[large] = (2 << widths) | (middle << 1) | (symbols[large] & 1)
    result = np.zeros(len(values), np.int32)
    result[where] = np.where(negative, -magnitudes, magnitudes)
    return result


def _fields(stream: "Stream", values: Integers, widths: Integers) -> Integers:
    """The low `widths` bits of each value, least significant first, one value after another."""
    places = np.arange(int(widths.max()))
    used = places < widths[:, None]
    bits = np.zeros(used.shape, np.int64)
    bits[used] = stream.bits(((values[:, None] >> places) & 1)[used].astype(np.uint8))
    fields: Integers = bits @ (1 << places)
    return fields


def _final_states(stream: "Stream", states: Integers) -> Integers:
    """Each state as its width (four bits) and then its bits below the leading one."""
    excess = np.frexp(states)[1].astype(np.int64) - 1 - _STATE_BITS
    widths = _STATE_BITS + _fields(stream, excess, np.full(len(states), 4))
    return (1 << widths) | _fields(stream, states, widths)


def rans_encode(codes: Integers, states: Integers) -> Integers:
    """Code a writer's codes backwards into `states`. Returns the words, in the order of reading."""
    lanes = len(states)
    words: list[Integers] = [np.zeros(0, np.uint16)]
    for one_pass in reversed(np.split(codes, np.flatnonzero(codes == 0))):
        starts, frequencies = np.divmod(one_pass[one_pass > 0].astype(np.int64), 1 << PRECISION)
        limits = frequencies << (_STATE_BITS + _WORD_BITS - PRECISION)
        for first in reversed(range(0, len(starts), lanes)):
            step = slice(first, first + lanes)
            state = states[: len(starts) - first]
            full = np.flatnonzero(state >= limits[step])
            words.append(state[full].astype(np.uint16))
            state[full] >>= _WORD_BITS
            quotient, remainder = np.divmod(state, frequencies[step])
            state[:] = (quotient << PRECISION) + remainder + starts[step]
    return np.concatenate(words[::-1])


RansEncode = Callable[[Integers, Integers], Integers]


class Writer:
    def __init__(self) -> None:
        self.codes: list[Integers] = [np.zeros(0, np.uint32)]
        """For each symbol its start × 65536 + its frequency, and 0 at the end of each pass."""
        self._bits: list[Integers] = [np.zeros(0, np.uint8)]

    def symbols(self, table: Table, contexts: Integers, symbols: Integers) -> Integers:
        """Code one pass of symbols, each in its context."""
        entries = contexts * table.size + symbols
        table.observe(entries)
        codes = (table.starts[entries] & _SLOT_MASK) << PRECISION | table.frequencies[entries]
        self.codes.append(np.append(codes, 0).astype(np.uint32))
        return symbols

    def bits(self, bits: Integers) -> Integers:
        """Code raw bits, one to an element."""
        self._bits.append(bits)
        return bits

    def mark(self, part: str) -> None:
        """Only a reader counts the bits."""

    def finish(self, fewest_lanes: int, bytes_per_lane: int, rans_encode: RansEncode) -> bytes:
        """A lane costs half a byte. With more of them, NumPy reads in fewer steps."""
        raw, codes = np.concatenate(self._bits), np.concatenate(self.codes)
        frequencies = (codes - np.uint32(1)).astype(np.uint16).astype(np.float32) + 1
        cost = float((PRECISION - np.log2(frequencies)).sum(dtype=np.float64))
        wanted = min(int(cost + len(raw)) // (8 * bytes_per_lane), len(raw) // _STATE_BITS)
        lanes = max(min(wanted, _ENOUGH_LANES), min(fewest_lanes, MOST_LANES), 1)

        carried = np.zeros(lanes * _STATE_BITS, np.int64)
        carried[: len(raw)] = raw[: len(carried)]
        states = (1 << _STATE_BITS) + carried.reshape(lanes, -1) @ (1 << np.arange(_STATE_BITS))
        words = rans_encode(codes, states)
        tail = Writer()
        _final_states(tail, states)
        packed = np.packbits(np.concatenate([*tail._bits, raw[len(carried) :]]), bitorder="little")
        return _HEAD.pack(lanes, len(words)) + words.astype("<u2").tobytes() + packed.tobytes()


class Reader:
    def __init__(self, data: bytes, fewest_lanes: int, spent: dict[str, float]) -> None:
        """`fewest_lanes` ties a stream's length to the size it claims, and so bounds the work.

        `spent` receives the bits that each marked part took.
        """
        if len(data) < _HEAD.size:
            raise damaged("its coded stream is cut short")
        lanes, words = _HEAD.unpack_from(data)
        tail = _HEAD.size + 2 * words
        if lanes < max(min(fewest_lanes, MOST_LANES), 1) or tail + 3 * lanes > len(data):
            raise damaged("its coded stream is too short for its dimensions")
        self.words = np.frombuffer(data, "<u2", words, _HEAD.size).astype(np.uint16)
        self.next_word = 0
        self._raw: Pixels = np.unpackbits(
            np.frombuffer(data, np.uint8, -1, tail), bitorder="little"
        )
        self._in_symbols = False
        self.states = _final_states(self, np.zeros(lanes, np.int64))
        self._in_symbols = True
        self._spent, self._unread = spent, self._bits_left()

    def symbols(self, table: Table, contexts: Integers, symbols: Integers) -> Integers:
        lanes, words, position = len(self.states), self.words, self.next_word
        search, frequencies, starts = table.ends.searchsorted, table.frequencies, table.starts
        bases = contexts << PRECISION
        entries = np.empty(len(contexts), np.int64)
        for first in range(0, len(contexts), lanes):
            state = self.states[: len(contexts) - first]
            slots = state & _SLOT_MASK
            slots += bases[first : first + lanes]
            entries[first : first + lanes] = found = search(slots, "right")
            state >>= PRECISION
            state *= frequencies[found]
            slots -= starts[found]
            state += slots
            low = (state < 1 << _STATE_BITS).nonzero()[0]
            if len(low):
                if position + len(low) > len(words):
                    raise damaged("its coded stream ends early")
                state[low] = (state[low] << _WORD_BITS) | words[position : position + len(low)]
                position += len(low)
        self.next_word = position
        table.observe(entries)
        return entries - contexts * table.size

    def bits(self, bits: Integers) -> Integers:
        if len(bits) > len(self.unread_bits()):
            raise damaged("its raw bits end early")
        taken, self._raw = self._raw[: len(bits)], self._raw[len(bits) :]
        return taken

    def unread_bits(self) -> Integers:
        if self._in_symbols:
            self._end_symbols()
        return self._raw

    def mark(self, part: str) -> None:
        """Count what was read since the last mark toward `part`."""
        before, self._unread = self._unread, self._bits_left()
        self._spent[part] = self._spent.get(part, 0) + max(before - self._unread, 0)

    def _bits_left(self) -> float:
        in_states = float(np.log2(self.states).sum()) if self._in_symbols else 0.0
        return _WORD_BITS * (len(self.words) - self.next_word) + in_states + len(self._raw)

    def finish(self) -> None:
        """Check that the stream held what was read, and nothing more."""
        if self.unread_bits().any():
            raise damaged("its coded stream has bits left over")

    def _end_symbols(self) -> None:
        self._in_symbols = False
        if self.next_word != len(self.words) or (self.states >> _STATE_BITS != 1).any():
            raise damaged("its coded stream does not end where it should")
        carried = (self.states[:, None] >> np.arange(_STATE_BITS)) & 1
        self._raw = np.concatenate([carried.astype(np.uint8).ravel(), self._raw])


Stream = Reader | Writer
