"""The PKWARE Data Compression Library's "implode" format, in which DATASUS packs `.dbc` files.

The stream is a literal mode, a window size, and then literals and back-references, least
significant bit first. Its prefix codes are fixed by the format, and stored with inverted bits.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from itertools import chain
from typing import NamedTuple, cast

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
_END_BITS = "11111111" + "0000000" + "1"
_LONGEST_ITEM = 30  # bits
_WINDOW = 4096
_PIECE = 2**18  # packed bytes, which unpack to 50 MB at most
_MARGIN = 2**10  # the last bytes of a piece, among which a stretch ends
_BARE_HEADER = bytes(8) + (10).to_bytes(2, "little")  # of a table: no more than its own size

_Unpacked = tuple[bytes, int | None]  # with the bit of the next item, unless the stream has ended


class _Stretch(NamedTuple):
    """The items of `data` from bit `start` to just past bit `stop`, or else to the stream's end."""

    head: bytes  # the stream's literal mode and window size
    window: bytes  # what was unpacked last
    data: bytes
    start: int
    stop: int | None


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


def explode(packed: Iterable[bytes]) -> Iterator[bytes]:
    """The unpacked bytes, in pieces."""
    pieces = (each[at : at + _PIECE] for each in packed for at in range(0, len(each), _PIECE))
    data, head, window, start = b"", b"", b"", 16
    for piece in chain(pieces, [None]):
        data += piece or b""
        if piece and len(data) < 2 * _MARGIN:
            continue
        if not is_imploded(head := head or data[:2]) or 8 * len(data) <= start:
            raise BadStream
        stretch = _Stretch(head, window, data, start, 8 * (len(data) - _MARGIN) if piece else None)
        # Ours has the last word on a fault, so a file is refused alike on every platform.
        out, end = _compiled(stretch) or _in_python(stretch)
        yield out
        if end is None:
            return
        data, start, window = data[end // 8 :], end % 8, (window + out[-_WINDOW:])[-_WINDOW:]


def _in_python(stretch: _Stretch) -> _Unpacked:
    head, window, data, start, stop = stretch
    literals = _decoding_table(_LITERAL_RUNS) if head[0] else None
    lengths, distances, low_bits = _length_table(), _decoding_table(_DISTANCE_RUNS), head[1]
    out = bytearray(window)
    position, skipped = divmod(start, 8)
    bits, held, position = data[position] >> skipped, 8 - skipped, position + 1
    while True:
        if held < _LONGEST_ITEM:
            if stop is not None and 8 * position - held >= stop:
                return bytes(out[len(window) :]), 8 * position - held
            if position >= len(data) and held <= 0:
                raise BadStream
            more = data[position : position + 24]
            bits |= int.from_bytes(more, "little") << held
            position, held = position + 24, held + 8 * len(more)
        if not bits & 1:
            byte, used = literals[bits >> 1 & 8191] if literals else (bits >> 1 & 255, 8)
            out.append(byte)
            bits >>= used + 1
            held -= used + 1
            continue
        length, used = lengths[bits >> 1 & 32767]
        if length == _END:
            return bytes(out[len(window) :]), None
        bits >>= used + 1
        high, more_used = distances[bits & 255]
        shift = 2 if length == 2 else low_bits
        distance = (high << shift) + (bits >> more_used & (1 << shift) - 1) + 1
        bits >>= more_used + shift
        held -= used + 1 + more_used + shift
        source = len(out) - distance
        if source < 0:
            raise BadStream
        if length <= distance:
            out += out[source : source + length]
        else:
            out += (out[source:] * (length // distance + 1))[:length]


def _compiled(stretch: _Stretch) -> _Unpacked | None:
    """`datasus-dbc` unpacks only whole files, to the disk or with no limit on memory.

    So the stretch is made a small file of its own: the window as literals, its items, and an end.
    """
    head, window, data, start, stop = stretch
    if stop is None or (decompress := _decompressor()) is None:
        return None
    if (end := _item_after(head, data, stop)) is None:
        return None
    # If the stream ends by itself before `end`, this will not come out.
    mark = secrets.token_bytes(16)
    items = int.from_bytes(data, "little") >> start & (1 << end - start) - 1
    before, after = _as_literals(window, head[0]), _END_BITS + _as_literals(mark, head[0])
    bits = (int(after, 2) << end - start | items) << len(before) | int(before or "0", 2)
    stream = bits.to_bytes(bits.bit_length() // 8 + 1, "little")
    try:
        out = decompress(_BARE_HEADER + bytes(4) + head + stream)
    except (OSError, ValueError, RuntimeError):
        return None
    first = len(_BARE_HEADER) + len(window)
    return (out[first : -len(mark)], end) if out.endswith(mark) else None


@cache
def _decompressor() -> Callable[[bytes], bytes] | None:
    try:
        return cast(Callable[[bytes], bytes], import_module("datasus_dbc").decompress_bytes)
    except ImportError:  # it has no wheel for this platform
        return None


def _item_after(head: bytes, data: bytes, bit: int) -> int | None:
    """A bit at which an item is sure to start, found without reading those before it.

    One starts within the next 30 bits. Readings from each of those soon fall into step.
    """
    starts = set(range(bit, bit + _LONGEST_ITEM))
    while len(starts) > 1:
        starts.remove(at := min(starts))
        if at // 8 + 2 * _LONGEST_ITEM > len(data):
            return None
        bits = int.from_bytes(data[at // 8 : at // 8 + 5], "little") >> at % 8
        if bits & 1:
            length, used = _length_table()[bits >> 1 & 32767]
            distance_bits = _decoding_table(_DISTANCE_RUNS)[bits >> used + 1 & 255][1]
            used += distance_bits + (2 if length == 2 else head[1])
        else:
            used = _decoding_table(_LITERAL_RUNS)[bits >> 1 & 8191][1] if head[0] else 8
        starts.add(at + 1 + used)
    return starts.pop()


def _as_literals(content: bytes, is_coded: int) -> str:
    """Binary digits, the first bit last."""
    return "".join(map(_literal_digits(is_coded).__getitem__, reversed(content)))


@cache
def _literal_digits(is_coded: int) -> dict[int, str]:
    table = _decoding_table(_LITERAL_RUNS) if is_coded else [(byte, 8) for byte in range(256)]
    return {byte: f"{bits % 2**size:0{size}b}0" for bits, (byte, size) in enumerate(table)}
