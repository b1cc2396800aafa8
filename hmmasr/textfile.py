"""Text and tables as people save them from editors, spreadsheets and Windows."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from hmmasr.errors import HmmasrError, some, warn
from hmmasr.limits import MAX_CELLS, MAX_COLUMNS, MAX_TEXT_BYTES, MAX_TEXT_LINES

FilePath = str | os.PathLike[str]
Lines = list[tuple[int, str]]  # each with its number

DELIMITERS = "\t,;|"
TITLE_LINES = 50  # how far down a header may stand
_MARKS = [  # UTF-32 first: its little-endian mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_ESCAPED_BYTES = dict(enumerate(bytes(range(0x80, 0x100)).decode("cp1252", "replace"), 0xDC80))
_AWKWARD = re.compile(r'["\s](?<!\t)')  # a row without these has no cell that needs quotes
INVISIBLE = "\ufeff\u200b\x1a"  # byte-order mark, zero-width space, DOS end of file
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")  # left in output that was meant for a terminal
_FENCED = re.compile(r"\A(\s*)```[\w-]* *(\n.*\n)```\s*\Z", re.DOTALL)  # copied from Markdown


def normalise(text: str) -> str:
    """NFC, single spaces, trimmed: the form in which texts are compared."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def shown_width(text: str) -> int:
    """Terminal columns: two for a Chinese character, none for a combining mark."""
    return sum((unicodedata.category(c) != "Mn") + (unicodedata.east_asian_width(c) in ("W", "F")) for c in text)


def read_text(path: FilePath, what: str) -> str:
    """The file's text in NFC with \\n line ends. `what` names its role in messages, such as "lexicon"."""
    return _FENCED.sub(r"\1\2", clean(read_verbatim(path, what)))


def read_verbatim(path: FilePath, what: str) -> str:
    """As `read_text`, but with every character as the file has it."""
    text = _decode(_read_bytes(path, what), path, what)
    if text.count("\n") > MAX_TEXT_LINES:
        raise HmmasrError(f"{path}: the {what} is over the limit of {MAX_TEXT_LINES:,} lines. Use a smaller one.")
    return text


def clean(text: str) -> str:
    """In NFC, and without the invisible characters that editors, terminals and web pages leave."""
    for character in INVISIBLE:
        text = text.replace(character, "")
    return unicodedata.normalize("NFC", _COLOUR.sub("", text))


def read_lines(path: FilePath, what: str) -> Lines:
    """Each line that is not blank, stripped, with its number."""
    return split_lines(read_text(path, what))


def split_lines(text: str) -> Lines:
    return [(number, line) for number, line in enumerate(map(str.strip, text.split("\n")), 1) if line]


def read_table(path: FilePath, what: str, required: Sequence[str]) -> list[tuple[int, dict[str, str]]]:
    """Each row with its line number, keyed by column_name. The header is the first line with `required`."""
    return parse_table(read_text(path, what), path, what, required)


def column_name(cell: str) -> str:
    """A header cell in lower case, with `_` for a space or hyphen between words: "Start time" is start_time."""
    return re.sub("(?<=[a-z])[ -](?=[a-z])", "_", normalise(cell).lower())


def repeats_header(row: dict[str, str]) -> bool:
    """Whether a row is the header again, as in tables that were joined with cat."""
    return all(column_name(cell) == name for name, cell in row.items())


def parse_table(text: str, path: FilePath, what: str, required: Sequence[str]) -> list[tuple[int, dict[str, str]]]:
    """As `read_table`, for a text that was read from `path`."""
    delimiter, header_line, header = _find_header(text, path, what, required)
    named = [name for name in header if name]
    if twice := sorted({name for name in named if named.count(name) > 1}):
        raise HmmasrError(f"{path}, line {header_line}: the column {some(twice)} stands twice. Rename or remove one.")
    if len(header) * text.count("\n") > MAX_CELLS:
        raise HmmasrError(f"{path}: the {what} is over the limit of {MAX_CELLS:,} cells. Remove columns, or divide it.")
    table = []
    for number, cells in _rows(text, delimiter, path, header_line):
        if not any(cells) or (len(cells) < len(header) and cells[0].startswith("# ")):
            continue
        if any(cells[len(header) :]):
            raise HmmasrError(
                f"{path}, line {number}: {len(cells)} cells under a header of {len(header)}. "
                f"Put double quotes around a cell that holds {delimiter!r}."
            )
        cells += [""] * (len(header) - len(cells))  # editors trim trailing tabs
        table.append((number, {name: cell for name, cell in zip(header, cells, strict=False) if name}))
    return table


def format_row(cells: Iterable[object]) -> str:
    """One TSV row without its line end. A cell is quoted only where `read_table` would not get it back bare."""
    texts = list(map(str, cells))
    row = "\t".join(texts)
    plain = row.count("\t") == len(texts) - 1 and not _AWKWARD.search(row)
    return row if plain else "\t".join(map(_quote, texts))


def _quote(cell: str) -> str:
    bare = cell == cell.strip() and cell[:1] != '"' and "\t" not in cell and "\n" not in cell and "\r" not in cell
    return cell if bare else '"' + cell.replace('"', '""') + '"'


def _read_bytes(path: FilePath, what: str) -> bytes:
    if os.path.isdir(path):
        raise HmmasrError(f"{path}: this is a folder, but the {what} must be a text file.")
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise HmmasrError(f"{path}: cannot read the {what}: {cause}. Check the path.") from error
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_TEXT_BYTES:
        import gzip
        import io
        import zlib

        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise HmmasrError(f"{path}: the {what} is a damaged gzip file ({error}). Get a whole copy.") from error
    if len(data) > MAX_TEXT_BYTES:
        raise HmmasrError(f"{path}: the {what} is over the limit of {MAX_TEXT_BYTES >> 20} MiB. Use a smaller one.")
    return data


def _decode(data: bytes, path: FilePath, what: str) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise HmmasrError(
            f"{path}: this is a spreadsheet, document or archive, not plain text. Save the {what} as UTF-8 text or CSV."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if encoding == "utf-8" and max(even, odd) > max(4 * min(even, odd), min(len(data), 4096) // 32):
        encoding = "utf-16-be" if even > odd else "utf-16-le"  # no mark, but the high bytes of ASCII show the order
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        text = "\0"
    if re.search("[\0-\x08\x0e-\x19]", text):
        raise HmmasrError(f"{path}: the {what} is not text, or is damaged. Check the path, or save it as UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if encoding in ("utf-16-be", "utf-16-le") and 8 * max(even, odd) < min(len(data), 4096):  # or a few stray zeros
        warn(f"{path} is read as UTF-16, and begins {normalise(text[:30])!r}. If that is wrong, save it as UTF-8.")
    if not text.isascii() and (guessed := re.search("[\udc80-\udcff]", text)):
        text, number = as_windows_1252(text), text.count("\n", 0, guessed.start()) + 1
        start = text.rfind("\n", 0, guessed.start()) + 1
        line = text[max(start, guessed.start() - 50) : guessed.start() + 50].partition("\n")[0]
        warn(
            f"{path} is not UTF-8. Read as Windows-1252, line {number} says {normalise(line)!r}. "
            "If that is wrong, save the file as UTF-8."
        )
    return text


def as_windows_1252(text: str) -> str:
    """Read the bytes that UTF-8 decoding escaped. Only those: a file that two programs wrote may hold both."""
    return text.translate(_ESCAPED_BYTES)


def _find_header(text: str, path: FilePath, what: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())
    top = list(islice(lines, TITLE_LINES))
    for number, line in sorted(top, key=lambda item: item[1].startswith("#")):  # a comment only as a last resort
        # The delimiter that gives the most columns; a tab when there is only one.
        for delimiter in sorted(DELIMITERS, key=lambda d: -line.count(d)):
            if line.count(delimiter) < MAX_COLUMNS:
                cells = next(_rows(line.removeprefix("#"), delimiter, path))[1]
                header = [column_name(cell) for cell in cells]
                if set(required) <= set(header):
                    while header and not header[-1]:
                        header.pop()
                    return delimiter, number, header
    found = f"its first line is {top[0][1][:100]!r}" if top else "it is empty"
    raise HmmasrError(
        f"{path}: the {what} has no header with the column{'s' * (len(required) > 1)} {some(required)}; {found}. "
        "Start it with a line of column names, separated by tabs, commas or semicolons."
    )


def _rows(text: str, delimiter: str, path: FilePath, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Rows as in RFC 4180, except that a stray quote is text. The csv module would let it swallow the next rows."""
    cell = re.compile(f'(?: *+"((?:[^"]++|"")*+)" *|([^{delimiter}\n]*))([{delimiter}\n]|\\Z)')
    position = number = 0
    while position <= len(text):
        number += 1
        end = text.find("\n", position)
        line = text[position:end] if end >= 0 else text[position:]
        if number <= skip or '"' not in line:
            position += len(line) + 1
            if number > skip:
                yield number, [bare.strip() for bare in line.split(delimiter, MAX_COLUMNS)]
            continue
        cells = []
        for match in cell.finditer(text, position):
            cells.append(match[2].strip() if match[1] is None else match[1].replace('""', '"'))
            if match[3] != delimiter:
                break
        spanned = text[position : match.start(3)].split("\n")
        if len(spanned) > 1 and all(part.count(delimiter) == len(cells) - 1 > 0 for part in spanned if part):
            raise HmmasrError(
                f"{path}, line {number}: a quote opens here and closes on line {number + len(spanned) - 1}, "
                "which would join whole rows into one cell. Remove the stray quotes."
            )
        yield number, cells
        position, number = match.start(3) + 1, number + len(spanned) - 1
