"""The PKWARE Data Compression Library's "implode" format, in which DATASUS packs `.dbc` files.

The stream is a literal mode, a window size, and then literals and back-references, least
significant bit first. Its prefix codes are fixed by the format, and stored with inverted bits.
"""

from collections.abc import Iterator
from functools import cache

# Code lengths by symbol. Each byte is a run: (repeats - 1) << 4 | length.
_LITERAL_RUNS = bytes.fromhex(
    "0b7c08071c07bc0d4c040a080c0a0c0a081708090706070807063708 17180c0b07090b0c06071605"
    "0718060b09060716070b26070908190b080b090c080c052605 26050b07050615060a350807180a1b"
    "2cfdfdfdfcfcfc0d0c2d0c2d0c3d0c2d2cad"
)
_LENGTH_RUNS = bytes.fromhex("022324352617")
_DISTANCE_RUNS = bytes.fromhex("021435e6f797f8")
_LENGTH_BASES = (3, 2, 4, 5, 6, 7, 8, 9, 10, 12, 16, 24, 40, 72, 136, 264)
_LENGTH_EXTRA_BITS = (0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8)
_END = 519
_WINDOW = 4096
_PIECE = 2**18


class BadStream(ValueError):
    pass


@cache
def _decoding_table(runs: bytes) -> list[tuple[int, int]]:
    """For each value of the next bits: the symbol that they start with, and its length."""
    lengths = [run & 15 for run in runs for _ in range((run >> 4) + 1)]
    width = max(lengths)
    table = [(0, 0)] * 2**width
    code = previous = 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths)):
        code <<= length - previous
        stored = int(f"{code ^ (2**length - 1):0{length}b}"[::-1], 2)
        table[stored :: 2**length] = [(symbol, length)] * 2 ** (width - length)
        code, previous = code + 1, length
    return table


@cache
def _length_table() -> list[tuple[int, int]]:
    """For each value of the next 15 bits: a copy's length, and the bits that it takes."""
    codes = _decoding_table(_LENGTH_RUNS)
    table = []
    for bits in range(2**15):
        symbol, used = codes[bits & 127]
        extra = _LENGTH_EXTRA_BITS[symbol]
        table.append((_LENGTH_BASES[symbol] + (bits >> used & 2**extra - 1), used + extra))
    return table


def is_imploded(data: bytes) -> bool:
    return len(data) > 1 and data[0] <= 1 and 4 <= data[1] <= 6


def explode(data: bytes) -> Iterator[bytes]:
    """The unpacked bytes, in pieces."""
    if not is_imploded(data):
        raise BadStream
    literals = _decoding_table(_LITERAL_RUNS) if data[0] else None
    lengths, distances, low_bits = _length_table(), _decoding_table(_DISTANCE_RUNS), data[1]
    out = bytearray()
    position, bits, held = 2, 0, 0
    while True:
        if held < 30:  # the longest item
            if position >= len(data) and held <= 0:
                raise BadStream
            more = data[position : position + 24]
            bits |= int.from_bytes(more, "little") << held
            position, held = position + 24, held + 8 * len(more)
            if len(out) > _PIECE:
                yield bytes(out[:-_WINDOW])
                del out[:-_WINDOW]
        if not bits & 1:
            byte, used = literals[bits >> 1 & 8191] if literals else (bits >> 1 & 255, 8)
            out.append(byte)
            bits >>= used + 1
            held -= used + 1
            continue
        length, used = lengths[bits >> 1 & 32767]
        if length == _END:
            yield bytes(out)
            return
        bits >>= used + 1
        high, more_used = distances[bits & 255]
        shift = 2 if length == 2 else low_bits
        distance = (high << shift) + (bits >> more_used & (1 << shift) - 1) + 1
        bits >>= more_used + shift
        held -= used + 1 + more_used + shift
        start = len(out) - distance
        if start < 0:
            raise BadStream
        if length <= distance:
            out += out[start : start + length]
        else:
            out += (out[start:] * (length // distance + 1))[:length]
