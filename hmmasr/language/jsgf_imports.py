"""A JSGF file with the files that it imports, and the rule for which each reference stands."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from hmmasr.errors import HmmasrError, some
from hmmasr.language.jsgf_syntax import Grammar, Reference, Rule, parse_grammar
from hmmasr.limits import MAX_TEXT_BYTES
from hmmasr.textfile import clean, read_text

EXTENSIONS = (".gram", ".jsgf")

RuleKey = tuple[str, str]  # file and rule name


class Grammars:
    """Reads every file that is needed, once, and checks that each reference in them has one rule."""

    def __init__(self, file: str) -> None:
        self._grammars: dict[str, Grammar] = {}
        self._first_names: dict[str, str] = {}  # real path -> the name by which the file goes
        self._keys: dict[tuple[str, str], RuleKey] = {}
        self._unlinked: list[str] = []
        self.main = self._grammars[self._load(file)]
        while self._unlinked:
            self._link(self._unlinked.pop())

    def resolve(self, reference: Reference) -> RuleKey:
        key = reference.file, reference.name
        return self._keys.get(key, key)

    def rule(self, key: RuleKey) -> Rule:
        return self._grammars[key[0]].rules[key[1]]

    def _load(self, file: str) -> str:
        file = self._first_names.setdefault(os.path.realpath(file), file)
        if file not in self._grammars:
            self._grammars[file] = parse_grammar(_read_declared(Path(file)) or read_text(file, "grammar"), file)
            self._unlinked.append(file)
        return file

    def _link(self, file: str) -> None:
        """A file's own rules hide imported ones. A name with its grammar's full name before it needs no import."""
        grammar = self._grammars[file]
        imported: dict[str, set[RuleKey]] = {}
        for statement in grammar.imports:
            package = statement.name.rpartition(".")[0]
            for key in self._public_rules(statement):
                for name in (key[1], f"{package.rpartition('.')[2]}.{key[1]}", f"{package}.{key[1]}"):
                    imported.setdefault(name, set()).add(key)
        for reference in grammar.references:
            if reference.name in grammar.rules or (file, reference.name) in self._keys:
                continue
            if reference.name not in imported and ("." not in reference.name or reference.name.endswith("*")):
                _fail(reference, f"<{reference.name}> is not defined. Add that rule, or mend the spelling")
            keys = sorted(imported.get(reference.name) or self._public_rules(reference))
            if len(keys) > 1:
                files = some(other for other, _ in keys)
                _fail(reference, f"<{reference.name}> is imported from each of {files}. Put its grammar's name first")
            self._keys[file, reference.name] = keys[0]

    def _public_rules(self, reference: Reference) -> list[RuleKey]:
        """The rules that GRAMMAR.RULE or GRAMMAR.* names."""
        package, _, name = reference.name.rpartition(".")
        file = self._load(self._locate(package, reference))
        rules = self._grammars[file].rules
        if name == "*":
            return [(file, other) for other, rule in rules.items() if rule.public]
        if name not in rules or not rules[name].public:
            remedy = "Write `public` before it there" if name in rules else "Add it there, or mend the spelling"
            _fail(reference, f"{file} has no public rule <{name}>. {remedy}")
        return [(file, name)]

    def _locate(self, package: str, reference: Reference) -> str:
        """a.b is a/b.gram, a.b.gram or b.gram beside the file, or a/b.gram from the root of its package."""
        parts = package.split(".")
        if not all(re.fullmatch(r"[\w$-]+", part) for part in parts):
            _fail(reference, f"<{reference.name}> names no grammar. Write it like <numbers.digit> or <numbers.*>")
        folder = os.path.dirname(reference.file)
        own_package = self._grammars[reference.file].name.split(".")[:-1]
        stems = [os.path.join(folder, *parts), os.path.join(folder, package)]
        if own_package and list(Path(folder).absolute().parts[-len(own_package) :]) == own_package:
            stems.append(os.path.join(folder, *[os.pardir] * len(own_package), *parts))
        stems.append(os.path.join(folder, parts[-1]))
        extensions = dict.fromkeys((Path(reference.file).suffix or EXTENSIONS[0], *EXTENSIONS))
        paths = list(dict.fromkeys(stem + extension for stem in stems for extension in extensions))
        return next(filter(os.path.isfile, paths), None) or _fail(
            reference,
            f"<{reference.name}> is not defined: the grammar {package} is in none of {some(paths)}. "
            "Put its file beside this one",
        )


def _fail(reference: Reference, message: str) -> NoReturn:
    raise HmmasrError(f"{reference.file}, line {reference.line}: {message}.")


def _read_declared(path: Path) -> str | None:
    """The text of a file that is not UTF-8, in the encoding that its header names."""
    with suppress(OSError, LookupError, ValueError):
        data = path.read_bytes() if path.is_file() and path.stat().st_size <= MAX_TEXT_BYTES else b""
        declared = re.match(rb"#JSGF +[Vv]1\.0 +([\w-]+)", data)
        if declared and data.decode("utf-8", "ignore").encode() != data:
            return clean(re.sub("\r\n?", "\n", data.decode(declared[1].decode())))
    return None
