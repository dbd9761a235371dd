"""Our decoder, and the compiled one where it is installed, on streams made here."""

import random
from functools import cache

import pytest

from atalaia import InputError
from atalaia.read import limits
from atalaia.read.bytes import implode
from atalaia.read.bytes.implode import BadStream, explode

needs_compiled = pytest.mark.skipif(
    implode._decompressor() is None, reason="datasus-dbc has no wheel for this platform"
)


@cache
def codes(runs):
    table = enumerate(implode._decoding_table(runs))
    return {symbol: (bits % 2**size, size) for bits, (symbol, size) in table}


def packed(items, mode=0, low_bits=6):
    """An item is a byte, or the length and distance of a copy."""
    fields = [(mode, 8), (low_bits, 8)]
    for item in [*items, (519, None)]:
        if isinstance(item, int):
            fields += [(0, 1), codes(implode._LITERAL_RUNS)[item] if mode else (item, 8)]
            continue
        length, distance = item
        base = max(base for base in implode._LENGTH_BASES if base <= length)
        symbol = implode._LENGTH_BASES.index(base)
        fields += [(1, 1), codes(implode._LENGTH_RUNS)[symbol]]
        fields.append((length - base, implode._LENGTH_EXTRA_BITS[symbol]))
        if distance:
            shift = 2 if length == 2 else low_bits
            high, low = divmod(distance - 1, 2**shift)
            fields += [codes(implode._DISTANCE_RUNS)[high], (low, shift)]
    bits = "".join(f"{value:0{size}b}" for value, size in reversed(fields) if size)
    return int(bits, 2).to_bytes((len(bits) + 7) // 8, "little")


@cache
def sample(mode, low_bits):
    """A stream of some 15 kB, and what it stands for."""
    draw, items, plain = random.Random(low_bits), [], bytearray()
    for _ in range(9000):
        if not plain or draw.random() < 0.5:
            items.append(draw.randrange(256))
            plain.append(items[-1])
            continue
        length = draw.randint(2, 518 if draw.random() < 0.02 else 12)
        distance = draw.randint(1, min(len(plain), 64 << (2 if length == 2 else low_bits)))
        items.append((length, distance))
        for _ in range(length):
            plain.append(plain[-distance])
    return packed(items, mode, low_bits), bytes(plain)


def outcome(stream):
    try:
        return b"".join(explode([stream[:1], stream[1:]]))
    except BadStream:
        return None


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(implode, "_PIECE", 3000)


@pytest.fixture(params=["ours", pytest.param("compiled", marks=needs_compiled)])
def decoder(request, monkeypatch):
    if request.param == "ours":
        monkeypatch.setattr(implode, "_decompressor", lambda: None)


def test_the_published_example():
    assert outcome(bytes.fromhex("00048224258f807f")) == b"AIAIAIAIAIAIA"


@pytest.mark.parametrize("mode", [0, 1])
@pytest.mark.parametrize("low_bits", [4, 5, 6])
def test_a_stream_is_unpacked_whatever_follows_its_end(decoder, mode, low_bits):
    stream, plain = sample(mode, low_bits)
    assert outcome(stream) == outcome(stream + stream) == plain


@needs_compiled
def test_the_compiled_decoder_does_all_but_the_last_bytes(monkeypatch):
    left, ours = [], implode._in_python
    monkeypatch.setattr(implode, "_in_python", lambda s: left.append(len(s.data)) or ours(s))
    stream, plain = sample(0, 6)
    assert outcome(stream) == plain
    assert sum(left) < len(stream) / 5


@pytest.mark.parametrize("kept", [0, 1, 2, 3, 3001, 7000, -1])
def test_a_stream_cut_short_is_refused(decoder, kept):
    assert outcome(sample(0, 6)[0][:kept]) is None


def test_a_copy_from_before_the_start_is_refused(decoder):
    literals = list(random.Random(0).randbytes(3500))
    assert outcome(packed([*literals, (5, 3500), *literals]))
    assert outcome(packed([*literals, (5, 3501), *literals])) is None


@needs_compiled
def test_the_decoders_agree_on_damaged_streams(monkeypatch, capfd):
    draw, streams = random.Random(0), []
    for _ in range(60):
        stream = bytearray(sample(draw.randrange(2), draw.randint(4, 6))[0])
        at = draw.randrange(draw.choice((300, len(stream))))
        stream[at : at + draw.randrange(9)] = draw.randbytes(draw.randrange(9))
        streams.append(bytes(stream))
    compiled = list(map(outcome, streams))
    monkeypatch.setattr(implode, "_decompressor", lambda: None)
    assert list(map(outcome, streams)) == compiled
    assert 0 < compiled.count(None) < len(streams)
    assert capfd.readouterr().err == ""


def as_dbc(table, more=()):
    size = int.from_bytes(table[8:10], "little")
    return table[:size] + bytes(4) + packed([*table[size:-1], *more])


def test_a_file_is_read_in_pieces_up_to_its_own_limit(decoder, dbf, tally, monkeypatch):
    content = as_dbc(dbf(["date"], [[f"2024-01-0{1 + n % 2}"] for n in range(900)]))
    monkeypatch.setattr(limits, "WHOLE_FILE_BYTES", 100)
    assert tally(content, "deaths.dbc") == {"2024-01-01": 450, "2024-01-02": 450}
    with pytest.raises(InputError, match="damaged or cut short"):
        tally(content[:-4000], "deaths.dbc")
    monkeypatch.setattr(limits, "DBC_BYTES", 5000)
    with pytest.raises(InputError, match="over the limit of 5,000 bytes"):
        tally(content, "deaths.dbc")


def test_a_packing_bomb_is_stopped_on_the_way(decoder, dbf, tally, monkeypatch):
    bomb = as_dbc(dbf(["date"], [["2024-01-01"]], stated=10**7), [(518, 11)] * 20_000)
    monkeypatch.setattr(limits, "FREELY_PACKED_BYTES", 10**6)
    monkeypatch.setattr(limits, "LARGE_UNPACKED_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than 100 times"):
        tally(bomb, "deaths.dbc")
    assert max(map(len, explode([packed([0, *[(518, 1)] * 20_000])]))) < 10**6
