"""JSON and XML, as lists of flat records."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import polars as pl

from atalaia.core.notes import Message
from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.signatures import marked_encoding
from atalaia.read.bytes.text import line_batches, texts
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import Table, column_names, text_frame

Record = dict[str, str | None]
_Numbered = list[tuple[int, Record | None]]  # None for a record that cannot be read
_LINES_AT_ONCE = 50_000
# A declared UTF-8 or Latin-1 is so often the other that those are detected instead.
_USUAL_ENCODING = re.compile(r"utf|iso-8859-1$|latin|us-|(windows-|cp)1252", re.I)


def _number_text(text: str) -> str:
    """A JSON number's point is never a thousands mark."""
    return text + "0" if re.search(r"\.[0-9]{3}$", text) else text.removesuffix(".0")


_JSON = json.JSONDecoder(parse_float=_number_text, parse_int=str, parse_constant=str)


def read_json(blob: Blob, encoding: str | None, start: str, notes: FileNotes) -> Table:
    lines = [line for line in start.splitlines()[:50] if line.strip()]
    records = [record for line in lines if line[0] == "{" and (record := _json_line(line))]
    is_named_so = blob.own_name.endswith((".jsonl", ".ndjson")) and not start.startswith("[")
    if is_named_so or len(records) >= max(len(lines) / 2, 2):
        return _json_lines(blob, encoding, notes)
    notes.facts["Format"] = "JSON"
    try:
        document = _JSON.decode(_whole_text(blob, encoding, notes))
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            return _json_lines(blob, encoding, notes)
        raise notes.error("grid.invalid_json", line=error.lineno, cause=error.msg) from None
    except RecursionError:
        raise notes.error("grid.json_too_deep", limit=limits.NESTING) from None
    found = [(n, _flat(item)) for n, item in enumerate(_json_records(document, notes), start=1)]
    return _whole_table(found, notes)


def _json_records(document: object, notes: FileNotes) -> list[object]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else []
    lists = {
        k: v for k, v in document.items() if isinstance(v, list) and v and isinstance(v[0], dict)
    }
    if len(lists) > 1:
        raise notes.error("grid.several_lists", lists=list(lists))
    return next(iter(lists.values()), [document])


def _json_lines(blob: Blob, encoding: str | None, notes: FileNotes) -> Table:
    notes.facts["Format"] = "JSON Lines"

    def numbered() -> Iterator[_Numbered]:
        done = 0
        for lines in line_batches(blob, encoding, notes):
            for start in range(0, len(lines), _LINES_AT_ONCE):
                some = enumerate(lines[start : start + _LINES_AT_ONCE], start=done + start + 1)
                yield [(number, _json_line(line)) for number, line in some if line.strip()]
            done += len(lines)

    keys = _keys(chain.from_iterable(islice(numbered(), 2)), notes)

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        for records in numbered():
            yield _frame(records, {name: keys[name] for name in wanted})

    return Table(tuple(keys), batches)


def _json_line(line: str) -> Record | None:
    try:
        return _flat(_JSON.decode(line))
    except (ValueError, RecursionError):
        return None


def _flat(item: object, depth: int = 0) -> Record | None:
    if not isinstance(item, dict) or depth > limits.NESTING:
        return None
    record: Record = {}
    for key, value in item.items():
        if isinstance(value, str):
            record[key] = value if value.isascii() else value.encode(errors="replace").decode()
        elif isinstance(value, dict):
            record |= {f"{key}.{k}": v for k, v in (_flat(value, depth + 1) or {}).items()}
        else:
            record[key] = str(value).lower() if isinstance(value, bool) else None
    return record


def read_xml(blob: Blob, encoding: str | None, start: str, notes: FileNotes) -> Table:
    notes.facts["Format"] = "XML"
    declared = re.match(r"""<\?xml[^>]*encoding=["']([\w-]+)""", start)
    if declared and not _USUAL_ENCODING.match(declared[1]) and not marked_encoding(blob.start):
        encoding = encoding or declared[1]
    try:
        root, lines = _parse_xml(_whole_text(blob, encoding, notes), notes)
    except LookupError:
        raise notes.error("grid.unknown_encoding", encoding=encoding) from None
    if root.tag.lower() in ("html", "workbook"):
        raise notes.error("grid.markup")
    records = _xml_records(root, notes)
    numbers = [lines[record] for record in records]
    if len(set(numbers)) < len(numbers):  # not one to a line, so numbered by position
        numbers = list(range(1, len(records) + 1))
    return _whole_table(list(zip(numbers, map(_xml_fields, records), strict=True)), notes)


def _parse_xml(text: str, notes: FileNotes) -> tuple[Element, dict[Element, int]]:
    parser, builder = expat.ParserCreate(), TreeBuilder()
    lines: dict[Element, int] = {}
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        limits.require_at_most(notes.name, depth, limits.NESTING, "read.too_many_levels")
        limits.require_at_most(
            notes.name, len(lines), limits.XML_ELEMENTS, "read.too_many_elements"
        )
        own = {k: v for k, v in attributes.items() if not k.startswith(("xmlns", "xsi:"))}
        lines[builder.start(tag.rpartition(":")[2], own)] = parser.CurrentLineNumber

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_entity(*_: object) -> None:
        raise notes.error("grid.xml_entities")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise notes.error("grid.invalid_xml", line=error.lineno, cause=cause) from None
    return builder.close(), lines


def _xml_records(root: Element, notes: FileNotes) -> list[Element]:
    """The outermost elements that repeat and hold fields, or else the one with most fields."""
    level = [root]
    while level:
        by_tag: defaultdict[str, list[Element]] = defaultdict(list)
        for element in level:
            by_tag[element.tag].append(element)
        repeated = {
            t: same for t, same in by_tag.items() if len(same) > 1 and not _are_groups(same)
        }
        if len(repeated) > 1:
            raise notes.error("grid.several_records", tags=list(repeated))
        if repeated:
            return repeated.popitem()[1]
        level = [child for element in level for child in element if _is_record(child)]
    return [
        max(root.iter(), key=lambda e: (len(e.attrib) + sum(not len(c) for c in e), not len(e)))
    ]


def _is_record(element: Element) -> bool:
    return bool(len(element)) or (bool(element.attrib) and not (element.text or "").strip())


def _are_groups(elements: list[Element]) -> bool:
    """Whether elements only gather records, as one per registry office might."""
    return any(
        len(tags := [child.tag for child in element if _is_record(child)]) > len(set(tags))
        for element in elements
    )


def _xml_fields(record: Element) -> Record:
    fields: Record = {}
    for element in record.iter():
        text = (element.text or "").strip()
        if element is not record and not len(element) and list(element.attrib) == ["name"]:
            fields.setdefault(element.attrib["name"], text)
            continue
        for name, value in element.attrib.items():
            fields.setdefault(name if element is record else f"{element.tag} {name}", value)
        if element is not record and not len(element):
            fields.setdefault(element.tag, text)
    return fields


def _whole_text(blob: Blob, encoding: str | None, notes: FileNotes) -> str:
    return "".join(texts(blob, encoding, notes, limits.WHOLE_FILE_BYTES)).lstrip("\ufeff")


def _keys(records: Iterable[tuple[int, Record | None]], notes: FileNotes) -> dict[str, str]:
    keys = list({key: None for _, record in records for key in record or ()})
    limits.require_at_most(notes.name, len(keys), limits.COLUMNS, "read.too_many_keys")
    return dict(zip(column_names(keys), keys, strict=True))


def _whole_table(records: _Numbered, notes: FileNotes) -> Table:
    keys = _keys(records, notes)
    cells = len(keys) * len(records)
    limits.require_at_most(notes.name, cells, limits.GRID_CELLS, "read.too_many_cells")
    return Table.of(_frame(records, keys))


def _frame(records: _Numbered, keys: dict[str, str]) -> pl.DataFrame:
    cells = {name: [r.get(key) if r else None for _, r in records] for name, key in keys.items()}
    fault = str(Message("grid.fault_not_a_record"))
    faults = [fault if record is None else None for _, record in records]
    return text_frame([number for number, _ in records], cells, faults)
