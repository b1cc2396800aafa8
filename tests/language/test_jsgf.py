import re
from itertools import product
from math import exp, inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmasr.errors import HmmasrError
from hmmasr.language import jsgf
from hmmasr.language.jsgf import read_grammar

HEADER = "#JSGF V1.0 UTF-8 en;\ngrammar com.example.g;\n"
SENTENCES = ["".join(letters) for length in range(5) for letters in product("abc", repeat=length)]

# A rule expansion together with the regular expression that means the same.
expansions = st.recursive(
    st.sampled_from([("a", "a"), ("b", "b"), ('"c" {tag}', "c"), ("<NULL>", "(?:)"), ("<VOID>", "(?!)")]),
    lambda inner: st.builds(
        lambda form, x, y: tuple(form[side].format(x[side], y[side]) for side in (0, 1)),
        st.sampled_from(
            [("{} {}", "{}{}"), ("({} | {})", "(?:{}|{})"), ("[{}] {}", "(?:{})?{}"), ("({})* {}", "(?:{})*{}"),
             ("({} {})+", "(?:{}{})+"), ("(/2/ {} | /0/ {})", "(?:{})")]
        ),
        inner,
        inner,
    ),
    max_leaves=8,
)  # fmt: skip


@settings(max_examples=150)
@given(expansions)
def test_a_grammar_accepts_what_its_regular_expression_does(write, best_score, pair):
    acceptor = read_grammar(write(f"{HEADER}<r> = {pair[0]}; public <s> = <r> | c <r> b | c;"))
    assert all(arc.word for arc in acceptor.arcs)
    expected = [s for s in SENTENCES if re.fullmatch(f"{pair[1]}|c{pair[1]}b|c", s)]
    assert [s for s in SENTENCES if best_score(acceptor, s) > -inf] == expected


@pytest.mark.parametrize(
    ("rules", "pattern"),
    [
        ("public <s> = a <s> | b;", "a*b"),
        ("public <s> = a [<s>] {t};", "a+"),
        ("public <s> = <x> c <x>; <x> = a | <y>; <y> = b <x> <NULL>;", "b*acb*a"),
        ("public <s> = <s> | a;", "a"),
        ("public <s> = <g.x> <com.example.g.x>; public <x> = b;", "bb?"),
        ("/** a; */ public <s> = a // b;\n c {x \\} y;} /* | */ + ;", "ac+"),
    ],
)
def test_recursion_names_and_comments(write, best_score, rules, pattern):
    acceptor = read_grammar(write(HEADER + rules))
    assert [s for s in SENTENCES if best_score(acceptor, s) > -inf] == [
        s for s in SENTENCES if re.fullmatch(pattern, s)
    ]


def test_weights_become_probabilities(write, best_score):
    acceptor = read_grammar(write(f"{HEADER}public <s> = /3f/ a (b | c) | / 1e0 / b [c];"))
    assert [exp(best_score(acceptor, s)) for s in ("ab", "b", "bc")] == pytest.approx([3 / 8, 1 / 4, 1 / 4])


def test_a_rule_used_twice_before_the_same_ending_is_laid_once(write):
    acceptor = read_grammar(write(f"{HEADER}<d> = a | b | c; public <s> = call <d> <d> now | dial <d> <d> now;"))
    assert (acceptor.states, len(acceptor.arcs)) == (5, 9)


def test_quoted_tokens(write):
    path = write(HEADER + r'public <s> = "lights  on" | "new york" | "\"a/b\\";')
    assert read_grammar(path).words == ['"a/b\\', "lights on", "new york"]
    assert read_grammar(path, known=["Lights On"]).words == ['"a/b\\', "lights on", "new", "york"]


@pytest.mark.parametrize(("declared", "saved"), [("ISO8859-5", "iso8859-5"), ("ISO8859-5", "utf-8"), ("", "utf-16")])
def test_the_declared_encoding_is_used_unless_the_file_is_unicode(write, declared, saved):
    path = write(f"#JSGF V1.0 {declared};\r\ngrammar g;\r\npublic <s> = да | нет;", saved)
    assert read_grammar(path).words == ["да", "нет"]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("import <other.*>;", "line 3: <other.*> is not defined"),
        ("public <s> = a\n<t> = b;", "line 4: expected ; to end the rule <s> of line 3"),
        ("public <s> = a |\n| b;", "line 4: expected a word"),
        ("public <s> = (a\n b;", r"line 4: expected \) to close the \( of line 3"),
        ("public <s> = a\n<t>;", "line 4: <t> is not defined"),
        ("public <s> = a;\n<s> = b;", "line 4: <s> is already defined"),
        ("<s> = a;", "line 3: no rule is public"),
        ("public <s> = a |\n<s> b;", "line 4: <s> is used inside itself"),
        ("public <s> = c | a <t> b;\n<t> = <s>;", "line 4: <s> is used inside itself"),
        ("public <s> = (a <s>)*;", "line 3: <s> is used inside itself"),
        ("public <s> = a <s>;", "line 3: the public rules allow no words"),
        ("public <s> = /2/ a | b;", "line 3: only some"),
        ("public <s> = /-1/ a | /2/ b;", "line 3: /-1/ is not a weight"),
        ("public <s> = /1e999/ a | /2/ b;", "line 3: /1e999/ is not a weight"),
        ("public <s> = /0/ a | /0/ b;", "line 3: every alternative"),
        ('public <s> = "a;', "line 3: a quoted word is not closed"),
        ("public <s> = a; /* b", "line 3: this / starts no weight"),
        ("public <s> = a {b;", "line 3: a tag is not closed"),
        pytest.param("public <s> = " + "(" * 100_000, "line 3: brackets nest deeper", id="brackets"),
        pytest.param(
            "".join(f"public <r{n}> = <r{n + 1}> a;" for n in range(999)) + "<r999> = a;",
            "line 3: rules nest",
            id="rules",
        ),
    ],
)
def test_a_fault_is_named_with_its_line(write, rules, message):
    with pytest.raises(HmmasrError, match=message):
        read_grammar(write(HEADER + rules))


@pytest.mark.parametrize("leaf", ["a", "<NULL>", "<VOID>"])
def test_expansion_is_limited(write, monkeypatch, leaf):
    monkeypatch.setattr(jsgf, "MAX_GRAMMAR_ARCS", 1000)
    doubling = "".join(f"<r{n + 1}> = <r{n}> <r{n}>;" for n in range(30))
    for rules in (f"<r0> = {leaf}; {doubling} public <s> = <r30>;", f"public <s> = {'[a]' * 100};"):
        with pytest.raises(HmmasrError, match="line 3: the grammar expands past the limit of 1,000"):
            read_grammar(write(HEADER + rules))
