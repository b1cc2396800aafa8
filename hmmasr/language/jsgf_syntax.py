"""The syntax of JSGF 1.0: text in, a tree for each rule out."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from hmmasr.errors import HmmasrError
from hmmasr.language.acceptor import log_shares
from hmmasr.limits import MAX_GRAMMAR_DEPTH
from hmmasr.textfile import normalise

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/)
      | (?P<header>\#(?i:JSGF)\b[^;\n]*;?)
      | (?P<weight>/(?!\*)[^/\n]*/)
      | (?P<rule><[^<>\s]+>)
      | (?P<quoted>"(?:\\.|[^"\\\n])*+"|“[^”\n]*”)
      | (?P<tag>\{(?:\\.|[^}\\])*+\})
      | (?P<word>[^\s;=|*+<>()\[\]{}"“”/]+)
      | (?P<sign>[;=|*+()\[\]])""",
    re.VERBOSE | re.DOTALL,
)
_STRAYS = {
    "/": "this / starts no weight (/2/) and no closed comment. Close it, or put the word in quotes",
    "<": "a rule name is not closed, or holds a space. Write it like <name>",
    "{": "a tag is not closed. Add }",
    '"': "a quoted word is not closed on its line. Add the quote",
}


@dataclass(frozen=True)
class Reference:
    name: str  # as written, perhaps with its grammar's name before it
    line: int
    file: str


@dataclass(frozen=True)
class Series:
    items: tuple["Expansion", ...]


@dataclass(frozen=True)
class Choice:
    options: tuple[tuple["Expansion", float], ...]  # with natural-log weights


@dataclass(frozen=True)
class Repeat:
    item: "Expansion"  # once or more


Expansion = str | Reference | Series | Choice | Repeat
NULL, VOID = Series(()), Choice(())


class Rule(NamedTuple):
    expansion: Expansion
    public: bool
    line: int


class _Token(NamedTuple):
    kind: str  # a group of _TOKEN, a sign itself, or "end"
    text: str
    line: int


class Grammar(NamedTuple):
    name: str  # as it declares itself, with its package; may be empty
    imports: list[Reference]  # each GRAMMAR.RULE or GRAMMAR.*
    rules: dict[str, Rule]
    references: list[Reference]
    last_line: int


def parse_grammar(text: str, file: str) -> Grammar:
    """The rules of one file, their references not yet resolved. `file` is its name, for messages."""
    return _Parser(text, file).grammar()


class _Parser:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.own_names: tuple[str, ...] = ()
        self.references: list[Reference] = []
        self.tokens = self.scan(text)
        self.next = next(self.tokens)

    def fail(self, line: int, message: str) -> NoReturn:
        raise HmmasrError(f"{self.name}, line {line}: {message}.")

    def scan(self, text: str) -> Iterator[_Token]:
        position, line, last = 0, 1, 1
        while position < len(text):
            match = _TOKEN.match(text, position)
            if not match:
                stray = text[position]
                self.fail(line, _STRAYS.get(stray, f"{stray} has no partner. Remove it, or put the word in quotes"))
            if match.lastgroup != "skip":
                last = line
                yield _Token(match[0] if match["sign"] else str(match.lastgroup), match[0], line)
            position, line = match.end(), line + match[0].count("\n")
        while True:
            yield _Token("end", "the end of the file", last)

    def take(self, *kinds: str) -> _Token | None:
        if self.next.kind not in kinds:
            return None
        token, self.next = self.next, next(self.tokens)
        return token

    def expect(self, kind: str, wanted: str) -> _Token:
        return self.take(kind) or self.fail(self.next.line, f"expected {wanted}, but found {self.next.text[:40]}")

    def keyword(self, word: str) -> _Token | None:
        return self.take("word") if self.next.text.lower() == word else None

    def grammar(self) -> Grammar:
        self.take("header")
        full = ""
        if self.keyword("grammar"):
            full = self.expect("word", "the grammar's name").text
            self.own_names = (full, full.rpartition(".")[2])
            self.expect(";", "; after the grammar's name")
        rules: dict[str, Rule] = {}
        imports = []
        while self.next.kind != "end":
            if self.keyword("import"):
                token = self.expect("rule", "what to import, such as <numbers.digit> or <numbers.*>")
                imports.append(Reference(token.text[1:-1], token.line, self.name))
                self.expect(";", f"; after import {token.text}")
                continue
            public = bool(self.keyword("public"))
            token = self.expect("rule", "a rule, such as `public <command> = yes | no;`")
            name = token.text[1:-1]
            if name in rules or name in ("NULL", "VOID"):
                self.fail(token.line, f"{token.text} is already defined. Give this rule another name")
            self.expect("=", f"= after {token.text}")
            rules[name] = Rule(self.choice(0), public, token.line)
            self.expect(";", f"; to end the rule {token.text} of line {token.line}")
        return Grammar(full, imports, rules, self.references, self.next.line)

    def choice(self, depth: int) -> Expansion:
        line = self.next.line
        if depth > MAX_GRAMMAR_DEPTH:
            self.fail(line, f"brackets nest deeper than the limit of {MAX_GRAMMAR_DEPTH}. Flatten the rule")
        options = [(self.weight(), self.series(depth))]
        while self.take("|"):
            options.append((self.weight(), self.series(depth)))
            if (options[-1][0] is None) != (options[0][0] is None):
                self.fail(line, "only some of these alternatives have weights. Give one to all or to none")
        kept = [(item, weight or 1.0) for weight, item in options if weight != 0]
        if not kept:
            self.fail(line, "every alternative has the weight 0. Make one positive, or write <VOID>")
        items, weights = zip(*kept, strict=True)
        return items[0] if len(items) == 1 else Choice(tuple(zip(items, log_shares(weights), strict=True)))

    def weight(self) -> float | None:
        if not (token := self.take("weight")):
            return None
        number = re.fullmatch(r"/\s*(\+?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?)[fd]?\s*/", token.text, re.IGNORECASE)
        if not number or float(number[1]) == math.inf:
            self.fail(token.line, f"{token.text[:40]} is not a weight. Write a number from 0 up, such as /2.5/")
        return float(number[1])

    def series(self, depth: int) -> Expansion:
        items = [self.item(depth)]
        while self.next.kind in ("word", "quoted", "rule", "(", "["):
            items.append(self.item(depth))
        items = [item for item in items if item is not NULL]
        return items[0] if len(items) == 1 else Series(tuple(items)) if items else NULL

    def item(self, depth: int) -> Expansion:
        item = self.atom(depth)
        signs = set()
        while token := self.take("*", "+", "tag"):
            signs.add(token.kind)
        return _optional(Repeat(item)) if "*" in signs else Repeat(item) if "+" in signs else item

    def atom(self, depth: int) -> Expansion:
        if token := self.take("(", "["):
            inner, closing = self.choice(depth + 1), ")" if token.kind == "(" else "]"
            self.expect(closing, f"{closing} to close the {token.kind} of line {token.line}")
            return inner if closing == ")" else _optional(inner)
        if token := self.take("quoted"):
            return normalise(re.sub(r'\\(["\\])', r"\1", token.text[1:-1])) or NULL
        if token := self.take("rule"):
            grammar, _, local = token.text[1:-1].rpartition(".")
            name = local if grammar in self.own_names else token.text[1:-1]
            if name in ("NULL", "VOID"):
                return NULL if name == "NULL" else VOID
            self.references.append(Reference(name, token.line, self.name))
            return self.references[-1]
        return self.expect("word", "a word, a <rule> or a bracket").text


def _optional(item: Expansion) -> Choice:
    return Choice(((item, 0.0), (NULL, 0.0)))
