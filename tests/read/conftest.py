import struct

import pytest

import atalaia
from atalaia.read.events.source import read_source
from atalaia.read.options import ReadOptions


@pytest.fixture(scope="session")
def read(save):
    def run(content, name="table.csv", **options):
        return read_source(save(content, name), ReadOptions.of(**options))

    return run


@pytest.fixture(scope="session")
def tally(save):
    """The counts that are not zero, keyed by their labels and ISO date, joined by spaces."""

    def run(content, name="table.csv", **options):
        rows = atalaia.counts(save(content, name), **options).rows()
        return {" ".join(map(str, key)): count for *key, count in rows if count != 0}

    return run


@pytest.fixture(scope="session")
def dbf():
    """The bytes of a dBASE table of text fields."""

    def build(names, rows, deleted=(), stated=None):
        cells = [[cell.encode("cp1252") for cell in row] for row in rows]
        widths = [max(1, *map(len, column)) for column in zip(*cells, strict=True)]
        sizes = len(rows) if stated is None else stated, 33 + 32 * len(names), 1 + sum(widths)
        content = struct.pack("<4BIHH20x", 3, 124, 1, 1, *sizes)
        for name, width in zip(names, widths, strict=True):
            content += struct.pack("<11sc4xB15x", name.encode(), b"C", width)
        content += b"\r"
        for number, row in enumerate(cells):
            content += (b"*" if number in deleted else b" ") + b"".join(
                map(bytes.ljust, row, widths)
            )
        return content + b"\x1a"

    return build
