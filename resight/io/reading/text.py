"""Decode a text file and split it into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv

from resight.core.errors import InputError
from resight.io.reading.header import ROWS_SEARCHED, Given, find_header
from resight.io.reading.options import MOST_ROWS
from resight.io.reading.table import Column, Table, cleaned

NumberedRows = Iterable[tuple[int, Sequence[str]]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "mac_roman",
    "cp850",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp932",
    "gb18030",
    "cp949",
]
# Above this size the file is first offered to Arrow's parser, which needs a regular table.
_LARGE = 500_000
_CHUNK = 50_000


def too_many_rows(name: str, rows: int) -> None:
    """Refuse a table beyond the limit."""
    if rows > MOST_ROWS + ROWS_SEARCHED:
        raise InputError(
            f"{name} has {rows:,} rows, and the limit is {MOST_ROWS:,}. Keep one row for each "
            "animal and day, or split the study."
        )


def as_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """Return the text in UTF-8 with plain line ends, and a note if its encoding was guessed."""
    notes = []
    encoding = encoding or next((code for mark, code in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if not encoding and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            if mended := _mended(content):
                content = mended
                notes.append("UTF-8 with a few stray bytes, which were read as Latin-1")
            else:
                encoding = _code_page(content)
                notes.append(f"not UTF-8, so read as {encoding} (data.encoding changes that)")
    try:
        content = content.decode(encoding).encode() if encoding else content
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{name} is not in {encoding} ({error}). Set data.encoding.") from None
    if b"\0" in content[:4096].rstrip(b"\0"):
        raise InputError(f"{name} is not a text, Excel or Parquet file. Save it as CSV.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    too_many_rows(name, _line_ends(content))
    # One last line end may stay, which spares copying a large file.
    if not content.endswith(b"\n") or content[-2:-1] in b"\n\x1a\0":
        content = content.rstrip(b"\n\x1a\0")
    return content.removeprefix(codecs.BOM_UTF8), notes


def _line_ends(content: bytes) -> int:
    # This is several times as fast as bytes.count.
    text = np.frombuffer(content, np.uint8)
    return sum(int(np.count_nonzero(text[k : k + 2**20] == 10)) for k in range(0, len(text), 2**20))


def _mended(content: bytes) -> bytes | None:
    """Mend UTF-8 into which other text was pasted, so that its names keep their spelling."""
    text = content.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    strays = len(stray.findall(text))
    # Text in another code page seldom forms valid UTF-8 characters by chance.
    if len(text) - len(text.encode("ascii", "ignore")) - strays < 2 * strays:
        return None
    return stray.sub(lambda byte: chr(ord(byte[0]) - 0xDC00), text).encode()


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 500))
    plausible = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    # A few accents fit many code pages, and the Western European one is by far the commonest.
    for encoding in sorted(plausible or ["cp1252"], key=lambda name: name != "cp1252"):
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def text_table(content: bytes, name: str, given: Given) -> Table:
    """Split UTF-8 text at whichever delimiter gives it the most regular shape."""
    head = [line.decode() for line in islice(io.BytesIO(content), ROWS_SEARCHED)]
    declared = re.match(r'"?sep=(.)"?\s*$', head[0]) if head else None
    delimiter = declared[1] if declared else _delimiter(head)
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="\n")
    rows = _rows(lines, delimiter, name)
    table = _regular_table(content, name, head, delimiter, given) if len(content) > _LARGE else None
    table = table or table_of_rows(islice(rows, 1 if declared else 0, None), name, given)
    table.decimal_comma = delimiter == ";"
    return table


def _delimiter(head: list[str]) -> str:
    lines = [line[:50_000] for line in head if line.strip()]

    def regularity(delimiter: str) -> int:
        widths = Counter(len(re.sub('"[^"]*"', "", line).split(delimiter)) for line in lines)
        widths.pop(1, None)
        return max(widths.values(), default=0) + sum(widths.values())

    best = max("\t;|,", key=regularity)
    if regularity(best) >= max(len(lines), 1) * 0.7:
        return best
    # In a single column, the only spaces are those of its titles.
    spaced = sum(len(line.split()) > 1 for line in lines)
    return " " if 2 * spaced >= len(lines) else best


def _rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, unclosed = (
        1,
        "a quotation mark opens a cell that runs on over later rows. Close or remove it.",
    )
    try:
        for row in reader:
            if reader.line_num > line:
                # A stray quote would otherwise swallow whole rows in silence.
                inner = [part for cell in row for part in cell.split("\n")[1:]]
                if any(part.count(delimiter) >= max(len(row) - 1, 1) for part in inner):
                    raise InputError(f"{name} line {line}: {unclosed}")
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name} line {line}: {unclosed}") from None


def _regular_table(
    content: bytes, name: str, head: list[str], delimiter: str, given: Given
) -> Table | None:
    """Read a table with one full row on every line, or return None."""
    numbered = list(_rows(head, delimiter, name))
    first, headed = find_header([row for _, row in numbered], given)
    line, names = numbered[first]
    keys = [str(k) for k in range(len(names))]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                skip_rows=line - 1 + headed, column_names=keys, block_size=1 << 22
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = np.arange(line + headed, _line_ends(content) + 2 - content.endswith(b"\n"))
    if len(parsed) != len(lines):
        return None
    return _table(name, names if headed else None, parsed.columns, lines, line)


def table_of_rows(rows: NumberedRows, name: str, given: Given) -> Table:
    """Make a table of rows of any length, leaving out titles and empty rows."""
    filled = ((line, row) for line, row in rows if "".join(row).strip())
    head = list(islice(filled, ROWS_SEARCHED))
    if not head:
        raise InputError(f"{name} is empty.")
    first, headed = find_header([row for _, row in head], given)
    names = list(head[first][1])
    body = head[first + headed :]
    # R writes row names without a name for their column.
    if headed and body and all(len(row) == len(names) + 1 and row[-1] for _, row in body):
        distinct = len({row[0] for _, row in body}) == len(body)
        names.insert(0 if distinct and body[0][1][0].isdigit() else len(names), "")
    width = len(names) if headed else max((len(row) for _, row in body), default=0)
    chunks: list[list[object]] = [[] for _ in range(width)]
    lines: list[int] = []
    overfull: dict[int, str] = {}
    remaining = chain(body, filled)
    while part := list(islice(remaining, _CHUNK)):
        overfull |= {
            len(lines) + k: ", ".join(row[width:])
            for k, (_, row) in enumerate(part)
            if "".join(row[width:]).strip()
        }
        lines += [line for line, _ in part]
        cells = zip_longest(*(row[:width] for _, row in part), fillvalue="")
        for chunk, column in zip_longest(chunks, cells, fillvalue=[""] * len(part)):
            chunk.append(pa.array(column, pa.string()))
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    table = _table(name, names if headed else None, columns, lines, head[first][0] if first else 1)
    table.overfull = overfull
    return table


def _table(
    name: str, names: Sequence[str] | None, cells: Sequence[object], lines: object, first_line: int
) -> Table:
    labels = cleaned(pa.array(names, pa.string())).tolist() if names else [""] * len(cells)
    columns = [Column(label, column) for label, column in zip(labels, cells, strict=True)]
    columns = [column for column in columns if column.name or not column.blank_values.all()]
    notes = [f"the table starts on line {first_line}"] * (first_line > 1) + ["no header"] * (
        not names
    )
    return Table(name, columns, np.asarray(lines, np.int64), names is not None, notes=notes)
