"""A plain .qcz decoder for undamaged files, written from docs/format.md alone.

It shares no code with the package, so that it checks the specification. Keep it that way.
"""

import struct
import zlib
from itertools import pairwise, product
from pathlib import Path

import numpy as np

with np.load(Path(__file__).parents[2] / "quatcompress/codec/models/v1.npz") as arrays:
    MODEL = {name: array.astype(np.int64) for name, array in arrays.items()}

BANDS = [0, 3, 7, 12, 18, 25, 33, 42, 52, 64, 78, 95, 115, 138, 162, 189]
MODE_PRIOR = [90, 40, 28, 28, 16, 16, 9, 9, 5, 5, 3, 3, 2, 2, 1, 1]
OFFSETS = [None, 0, -1, 1, -2, 2, -3, 3, -4, 4, -6, 6, -8, 8, -11, 11]
TRELLIS = np.array([[0, 5, 1, 6, 2, 4, 3, 7], [2, 7, 3, 4, 0, 6, 1, 5]])
LIFTS = [0.443506852, 0.882911075, -0.052980118, -1.586134342]
GAINS = [0.8968237, 0.8999015, 0.9417981, 0.9283324, 0.9338796, 0.9269797, 0.9377017, 0.9548700]
V = [[1170, 517, 163, 163], [-548, 1080, 297, 138], [-11, -259, 1121, 183], [-32, -41, -86, 1147]]


class Reader:
    def __init__(self, data):
        self.rest = data

    def take(self, fields):
        values = struct.unpack_from("<" + fields, self.rest)
        self.rest = self.rest[struct.calcsize("<" + fields) :]
        return values


class Table:
    def __init__(self, prior):
        self.counts = np.array(prior)
        self.adapt()

    def adapt(self):
        spare = 65536 - self.counts.shape[1]
        self.frequencies = 1 + self.counts * spare // self.counts.sum(1, keepdims=True)
        self.frequencies[:, 0] += 65536 - self.frequencies.sum(1)
        self.starts = self.frequencies.cumsum(1) - self.frequencies


class Stream:
    def __init__(self, reader):
        lanes, words = reader.take("HI")
        self.words = iter(reader.take(f"{words}H"))
        self.raw = int.from_bytes(reader.rest, "little")
        sizes = [24 + self.bits(4) for _ in range(lanes)]
        self.states = [2**size + self.bits(size) for size in sizes]

    def bits(self, count):
        self.raw, field = divmod(self.raw, 2**count)
        return field

    def symbols(self, table, contexts):
        """Decode one pass."""
        symbols = []
        for i, context in enumerate(contexts):
            lane = i % len(self.states)
            high, slot = divmod(self.states[lane], 65536)
            s = np.searchsorted(table.starts[context], slot, side="right") - 1
            x = int(table.frequencies[context, s]) * high + slot - int(table.starts[context, s])
            self.states[lane] = x if x >= 2**24 else (x << 16) + next(self.words)
            table.counts[context, s] += 128  # No effect until the table adapts.
            symbols.append(s)
        return np.array(symbols, int)

    def finish(self):
        assert next(self.words, None) is None
        for x in reversed(self.states):
            assert x >> 24 == 1
            self.raw = (self.raw << 24) + x % 2**24

    def integers(self, symbols):
        """Complete one row."""
        row = symbols.ravel().tolist()
        signs = [-1 if s and self.bits(1) else 1 for s in row]
        for i, s in enumerate(row):
            if s >= 16:
                w = (s - 16) // 2 + 3
                row[i] = 2 ** (w + 1) + 2 * self.bits(w) + s % 2
        return (np.array(row) * signs).reshape(symbols.shape)


def squash(n):
    """M(n) of the specification."""
    return 256 * n // (n + 12)


def predict(name, row, half, cells, wanted):
    """Give the mask of the wanted cells of one half, and the network's outputs for them."""
    w1, w2, w3, b1, b2, b3 = (MODEL[f"{name}_{kind}{i}"] for kind in "wb" for i in "123")
    taken = wanted & (np.indices(wanted.shape).sum(0) % 2 == half)
    padded = np.pad(cells, [(1, 1), (1, 1), (0, 0)])
    u = np.array([padded[y : y + 3, x : x + 3] for y, x in np.argwhere(taken)], int)
    a = np.clip((u.reshape(-1, 36) @ w1.T + b1[row, half]) >> 6, 0, 2047)
    b = np.clip((a @ w2.T + b2) >> 6, 0, 2047)
    return taken, (b @ w3 + b3[row, half]) >> 9


def wavelet_levels(rows, columns):
    return reversed(range((max(rows, columns) - 1).bit_length()))


def read_means(stream, rows, columns, channels):
    means = np.zeros((3, rows, columns), int)
    means[:channels, 0, 0] = stream.symbols(Table([[1] * 54]), [0] * channels)
    table = Table(MODEL["means_prior"])
    for level, c in product(wavelet_levels(rows, columns), range(channels)):
        d = 2**level
        height, width = -(-rows // (2 * d)), -(-columns // (2 * d))
        cells = np.zeros((3 * (height + 1), width, 4), int)
        exists = np.zeros(cells.shape[:2], bool)
        places = np.zeros((*exists.shape, 2), int)
        for b, y, x in np.ndindex(3, height, width):
            dy, dx = divmod(b + 1, 2)
            cell = b * (height + 1) + y, x
            py, px = (y // 2 * 2 + dy) * 2 * d, (x // 2 * 2 + dx) * 2 * d
            if py < rows and px < columns:
                cells[cell][0] = squash(2 * means[c, py, px])
            ey, ex = (2 * y + dy) * d, (2 * x + dx) * d
            if ey < rows and ex < columns:
                cells[cell][1 : 1 + c] = squash(2 * means[:c, ey, ex])
                exists[cell], places[cell] = True, (ey, ex)
        for half in (0, 1):
            taken, output = predict("means", 3 * min(level, 3) + c, half, cells, exists)
            symbols = stream.symbols(table, output.clip(0, 63))
            means[c][tuple(places[taken].T)] = symbols
            cells[taken, 3] = squash(2 * symbols) + 16
        if len(symbols):
            table.adapt()
    return means


def read_modes(stream):
    table, modes = Table([256 * np.array(MODE_PRIOR)]), []
    for start, stop in pairwise(BANDS):
        modes.extend(stream.symbols(table, [0] * (stop - start)))
        table.adapt()
    return modes


def read_weights(stream, rows, columns, modes):
    """Give n = 2s - o for every map and patch."""
    flags, maps = Table(MODEL["flags_prior"]), Table(MODEL["weights_prior"])
    n = np.zeros((189, rows, columns), int)
    playing, states = np.ones((rows, columns), bool), np.zeros((rows, columns), int)
    for band, (start, stop) in enumerate(pairwise(BANDS)):
        present = [k for k in range(start, stop) if modes[k]]
        if not present:
            continue
        for k in [189 + band, *present]:
            mixed = np.einsum("jm,myx->yxj", MODEL["weights_mixing"][k], squash(n)) >> 7
            cells = np.dstack([mixed.clip(-1024, 1023), np.where(playing, 0, -32)])
            for half in (0, 1):
                taken, output = predict("weights", k, half, cells, playing)
                if k >= 189:
                    playing[taken] = stream.symbols(flags, output.clip(0, 63))
                    cells[taken, 3] = np.where(playing[taken], 16, -32)
                else:
                    state = states[taken]
                    group = (state > 0) + state % 2
                    s = stream.symbols(maps, (output + OFFSETS[modes[k]]).clip(0, 63) + 64 * group)
                    n[k][taken] = 2 * s - state % 2 * (s > 0)
                    cells[taken, 3] = squash(n[k][taken]) + 16
                    states[taken] = TRELLIS[s % 2, state]
        flags.adapt()
        maps.adapt()
    return n


def read_classes(stream, count, active):
    prior = np.tile(512 // np.arange(1, count + 1), (15, 1))
    prior[:, :2] += 1024 * np.array([divmod(z, 3) for z in range(15)]) ** 2
    table, coded = Table(prior), {}
    for d, diagonal in [(8, False), *product((4, 2, 1), (True, False))]:
        steps = list(product((-d, d), repeat=2)) if diagonal else [(-d, 0), (d, 0), (0, -d), (0, d)]
        rankings, contexts = {}, []
        for y, x in np.argwhere(active).tolist():
            if (y, x) in coded or y % d or x % d or (diagonal and (y + x) // d % 2):
                continue
            voters = [coded.get((y + dy, x + dx)) for dy, dx in steps]
            votes = [voters.count(k) for k in range(count)]
            winner = votes.index(max(votes))
            ranking = sorted(range(count), key=lambda k: (-votes[k], abs(k - winner), k))
            rankings[y, x] = ranking
            contexts.append(3 * votes[ranking[0]] + votes[ranking[1]])
        for place, s in zip(rankings, stream.symbols(table, contexts), strict=True):
            coded[place] = rankings[place][s]
        table.adapt()
    return coded


def rotation(a, b, c):
    s = np.array([[0, a, b], [-a, 0, c], [-b, -c, 0]]) / 128
    return np.linalg.solve(np.eye(3) - s, np.eye(3) + s)


def undo_wavelet(lines):
    """Work in place, along the last axis."""
    if lines.shape[-1] > 1:
        lines[..., 0::2] /= 1.149604398
        lines[..., 1::2] *= 1.149604398
        for first, factor in zip((0, 1, 0, 1), LIFTS, strict=True):
            padded = np.pad(lines, [(0, 0), (0, 0), (1, 1)], "reflect")
            lines[..., first::2] -= factor * (padded[..., :-2] + padded[..., 2:])[..., first::2]


def synthesise(means, details, step):
    """Apply the slopes, the inverse DCT and the lapping."""
    _, rows, columns = means.shape
    padded = np.pad(means, [(0, 0), (2, 2), (2, 2)], "edge")
    around = [(y, x) for y, x in np.ndindex(5, 5) if 0 < abs(y - 2) + abs(x - 2) <= 2]
    rises = np.stack([padded[:, y : y + rows, x : x + columns] - means for y, x in around], -1)
    slopes = np.concatenate([rises, rises.clip(-4 * step, 4 * step)], -1) @ MODEL["slopes"].T
    blocks = np.concatenate([means[..., None], details + slopes / 4096], -1)
    basis = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8)
    basis /= (np.linalg.norm(basis, axis=1) * GAINS)[:, None]
    blocks = basis.T @ blocks.reshape(3, rows, columns, 8, 8) @ basis
    image = blocks.swapaxes(2, 3).reshape(3, 8 * rows, 8 * columns)
    for view in (image, image.swapaxes(1, 2)):
        for edge in range(8, view.shape[1], 8):
            p, q = view[:, edge - 1 : edge - 5 : -1], view[:, edge : edge + 4]
            total, difference = p + q, np.linalg.inv(np.array(V) / 1024) @ (p - q)
            p[:], q[:] = (total + difference) / 2, (total - difference) / 2
    return image


def restore(image, step, gains):
    """Apply the filter in place."""
    planes = [image[c, y::2, x::2] for c, y, x in np.ndindex(3, 2, 2)]
    layer = np.pad(planes, [(0, 0), (4, 4), (4, 4)], "edge")
    for i in (1, 2, 3, 4):
        windows = np.lib.stride_tricks.sliding_window_view(layer, (3, 3), (1, 2))
        layer = np.tensordot(MODEL[f"filter_w{i}"] / 4096, windows, [(1, 2, 3), (0, 3, 4)])
        layer += step * MODEL[f"filter_b{i}"][:, None, None] / 4096
        if i < 4:
            layer = layer.clip(0)
    for i, plane in enumerate(planes):
        plane += layer[i] * gains[i // 4] / 128


def decode_patches(reader, width, height):
    rows, columns = -(-height // 8), -(-width // 8)
    step, mean_step = np.array(reader.take("II")) / 4096
    channels, *mean_colour = reader.take("B3b")
    shifts, gains = np.array([0, *reader.take("3b")]), reader.take("3B")
    class_count, twist_count = reader.take("BH")
    colours = [rotation(*reader.take("3b")) for _ in range(class_count)]
    twists = [reader.take("BBb") for _ in range(twist_count)]

    stream = Stream(reader)
    means = read_means(stream, rows, columns, channels)
    n = read_weights(stream, rows, columns, read_modes(stream))
    classes = read_classes(stream, class_count, n.any(0)) if class_count > 1 else {}
    stream.finish()
    means = stream.integers(means) * mean_step
    q = np.array([stream.integers(symbols) for symbols in (n + 1) // 2])
    magnitudes = 2 * abs(q) - n % 2

    for level in wavelet_levels(rows, columns):
        part = means[:, :: 2**level, :: 2**level]
        undo_wavelet(part)
        undo_wavelet(part.swapaxes(1, 2))
    means = np.tensordot(rotation(*mean_colour).T, means, 1)
    w = step * np.sign(q) * (magnitudes + shifts[magnitudes.clip(0, 3)] / 128)
    for i, j, angle in reversed(twists):
        cos, sin = np.cos(angle * np.pi / 256), np.sin(angle * np.pi / 256)
        w[i], w[j] = w[i] * cos - w[j] * sin, w[i] * sin + w[j] * cos
    details = np.zeros((3, rows, columns, 63))
    details[MODEL["order"] // 63, :, :, MODEL["order"] % 63] = w
    for y, x in np.ndindex(rows, columns):
        details[:, y, x] = colours[classes.get((y, x), 0)].T @ details[:, y, x]
    image = synthesise(means, details, step)
    restore(image, step, gains)
    axes = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
    return 128 + image.transpose(1, 2, 0)[:height, :width] @ axes


def decode_whole(reader, width, height):
    _, p, q, step = reader.take("IIId")
    modes = reader.take(f"{2 * p + q}B")
    stream, table, rows = Stream(reader), Table(MODEL["means_prior"]), []
    for mode, length in zip(modes, [height] * p + [width] * q + [3 * q] * p, strict=True):
        rows.append(stream.symbols(table, [mode % 64] * length))
        table.adapt()
    stream.finish()
    rows = [stream.integers(row) for row in rows]
    rows = [row.cumsum() if mode >= 64 else row for row, mode in zip(rows, modes, strict=True)]
    units = [row / (np.linalg.norm(row) or 1) for row in rows[: p + q]]
    left, right = np.reshape(units[:p], (p, height)), np.reshape(units[p:], (q, width))
    core = np.reshape(rows[p + q :], (p, q, 3))
    return np.dstack([step * left.T @ core[..., c] @ right for c in range(3)])


def decode(data):
    """Give the colour (grey or RGB) and the alpha (or None) of a file's bytes."""
    reader, sections = Reader(data[:-4]), {}
    width, height, flags = reader.take("9xIIB")
    while reader.rest:
        tag, length = reader.take("cI")
        (sections[tag],) = reader.take(f"{length}s")
    tag, layout = (b"P", decode_patches) if b"P" in sections else (b"W", decode_whole)
    pixels = layout(Reader(sections[tag]), width, height).round().clip(0, 255).astype(np.uint8)
    alpha = None
    if b"A" in sections:
        alpha = np.frombuffer(zlib.decompress(sections[b"A"][1:], -15), np.uint8)
        alpha = alpha.reshape(height, width)
        for axis in range(sections[b"A"][0]):
            alpha = alpha.cumsum(axis, dtype=np.uint8)
    return pixels[..., 0] if flags & 1 else pixels, alpha
