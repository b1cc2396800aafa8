import gzip
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmasr import textfile
from hmmasr.errors import HmmasrError, HmmasrWarning
from hmmasr.textfile import format_row, normalise, read_lines, read_table, read_text

TEXT = "path\ttext\na.wav\tatrás\n"


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "list").write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / "list"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_accents_and_gzip(saved, encoding, newline):
    data = unicodedata.normalize("NFD", TEXT).replace("\n", newline).encode(encoding)
    assert read_text(saved(data), "list") == read_text(saved(gzip.compress(data)), "list") == TEXT


def test_a_legacy_code_page_is_read_with_a_warning_that_shows_the_guess(saved):
    with pytest.warns(HmmasrWarning, match="Windows-1252, line 2 says 'sí atrás'"):
        assert read_text(saved("sí\r\nsí ".encode() + "atrás\n".encode("cp1252")), "list") == "sí\nsí atrás\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04rest", "spreadsheet"),
        (bytes(range(256)), "not text"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_what_is_not_text_is_named(saved, data, cause):
    with pytest.raises(HmmasrError, match=cause):
        read_text(saved(data), "list")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(HmmasrError, match="cannot read the lexicon"):
        read_text(tmp_path / "none", "lexicon")
    with pytest.raises(HmmasrError, match="is a folder"):
        read_text(tmp_path, "lexicon")


def test_limits_hold_after_decompression(saved, monkeypatch):
    monkeypatch.setattr(textfile, "MAX_TEXT_BYTES", 1 << 20)
    monkeypatch.setattr(textfile, "MAX_TEXT_LINES", 10)
    with pytest.raises(HmmasrError, match="limit of 1 MiB"):
        read_text(saved(gzip.compress(b"a" * (2 << 20))), "list")
    with pytest.raises(HmmasrError, match="limit of 10 lines"):
        read_text(saved("a\n" * 11), "list")


def test_short_rows_under_a_wide_header_cannot_fill_the_memory(saved):
    with pytest.raises(HmmasrError, match="limit of 10,000,000 cells"):
        read_table(saved(format_row(["path", *range(900)]) + "\na" * 20_000), "list", ["path"])


def test_a_comment_is_the_header_only_when_there_is_no_other(saved):
    assert read_table(saved("# id, path\npath\na\n"), "list", ["path"]) == [(3, {"path": "a"})]
    assert read_table(saved("#path\na\n"), "list", ["path"]) == [(2, {"path": "a"})]


def test_lines_keep_their_numbers(saved):
    assert read_lines(saved("\n a \n\t\n\ufeffb"), "list") == [(2, "a"), (4, "b")]
    assert normalise(" a\u0301\u00a0 b\t") == "á b"


@pytest.mark.parametrize("d", "\t,;|")
def test_a_table_from_a_spreadsheet(saved, d):
    text = f'My clips{d}{d}\n\n PATH {d}"Text"{d}\n{d}{d}\n# a note\n a.wav {d}"x{d} ""y"""{d}\nNA{d}007\nb.wav\n'
    rows = [(6, {"path": "a.wav", "text": f'x{d} "y"'}), (7, {"path": "NA", "text": "007"})]
    assert read_table(saved(text), "list", ["path"]) == [*rows, (8, {"path": "b.wav", "text": ""})]


def test_stray_quotes_are_text_and_a_cell_may_span_lines(saved):
    table = read_table(saved('path\ttext\na\t"hi\nb\tsay "x"\nc\t"one\ntwo"\nd\t5"\n'), "list", ["path"])
    assert [(line, row["text"]) for line, row in table] == [(2, '"hi'), (3, 'say "x"'), (4, "one\ntwo"), (6, '5"')]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("file,label\n", "no header with the column path; its first line is 'file,label'"),
        ("path,text,Text\n", "line 1: the column text stands twice"),
        ("path,text,\na.wav,yes, please\n", "line 2: 3 cells under a header of 2"),
        ('path\ttext\na\t"yes\nb\tno"\n', "line 2: a quote opens here and closes on line 3"),
    ],
)
def test_an_ambiguous_table_is_refused(saved, text, message):
    with pytest.raises(HmmasrError, match=message):
        read_table(saved(text), "list", ["path"])


@settings(max_examples=150)
@given(st.lists(st.lists(st.text('aé"\t ,;#\\', max_size=5), min_size=2, max_size=2).filter(any), max_size=4))
def test_rows_come_back_exactly(saved, rows):
    path = saved("".join(format_row(row) + "\n" for row in [["id", "text"], *rows]))
    assert [list(row.values()) for _, row in read_table(path, "list", ["id"])] == rows


def test_colours_and_a_markdown_fence_are_left_out(saved):
    assert read_lines(saved("```text\n\x1b[1;32myes\x1b[0m\nno\n```\n"), "list") == [(2, "yes"), (3, "no")]


def test_a_doubtful_guess_of_utf_16_is_told(saved):
    with pytest.warns(HmmasrWarning, match="is read as UTF-16"):
        read_text(saved("lights on please!\0"), "list")
