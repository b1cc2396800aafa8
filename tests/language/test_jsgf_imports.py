from math import log

import pytest

from hmmasr.errors import HmmasrError
from hmmasr.language.jsgf import read_grammar

NUMBERS = "grammar com.acme.numbers; public <digit> = one | <even>; <even> = two; public <other> = never;"


@pytest.fixture
def read(tmp_path):
    def save_and_read(main, name="main.gram", **others):
        for file, text in {name: main, **others}.items():
            (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / file).write_text(text)
        return read_grammar(tmp_path / name)

    return save_and_read


@pytest.mark.parametrize("file", ["com/acme/numbers.gram", "com.acme.numbers.gram", "numbers.jsgf"])
@pytest.mark.parametrize(
    "main",
    [
        "import <com.acme.numbers.digit>; public <a> = <even> <digit>;",
        "import <com.acme.numbers.*>; public <a> = <even> <numbers.digit>;",
        "public <a> = <even> <com.acme.numbers.digit>;",
    ],
)
def test_an_imported_rule_keeps_its_own_private_rules(read, best_score, main, file):
    acceptor = read(main + "<even> = dial;", **{file: NUMBERS})
    assert acceptor.words == ["dial", "one", "two"]
    assert best_score(acceptor, ["dial", "two"]) == pytest.approx(log(0.5))


def test_a_package_is_found_from_its_root(read):
    main = "grammar com.shop.main; import <com.acme.numbers.*>; public <a> = <digit>;"
    assert read(main, "com/shop/main.gram", **{"com/acme/numbers.gram": NUMBERS}).words == ["one", "two"]


def test_files_may_import_each_other_and_recur(read, best_score):
    other = "import <main.a>; public <b> = and <a>;"
    assert best_score(read("import <b.b>; public <a> = go [<b>];", **{"b.gram": other}), ["go", "and", "go"]) == 0


@pytest.mark.parametrize(
    ("main", "message"),
    [
        ("import <x.*>; import <y.*>; public <a> = <b>;", "imported from each of"),
        ("import <x.hidden>; public <a> = go;", "x.gram has no public rule <hidden>"),
        ("import <absent.b>; public <a> = go;", "in none of .*absent.gram"),
        ("import <../x.b>; public <a> = go;", "names no grammar"),
        ("import <x>; public <a> = go;", "names no grammar"),
        ("import <bad.*>; public <a> = go;", r"bad\.gram, line 2: <c> is not defined"),
    ],
)
def test_a_fault_is_named_with_its_file(read, main, message):
    others = {"x.gram": "public <b> = x; <hidden> = h;", "y.gram": "public <b> = y;", "bad.gram": "\npublic <b> = <c>;"}
    with pytest.raises(HmmasrError, match=message):
        read(main, **others)
