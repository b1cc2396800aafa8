"""Labels from file names, by a pattern such as "{text}_{speaker}_{take}" or "{speaker}/{text}/*"."""

import re
from collections import Counter
from collections.abc import Sequence

from hmmasr.corpus.paths import readable
from hmmasr.errors import UsageError, quoted, warn

MOST_FIELDS = 8  # matching tries each way to share a name among the fields


class Pattern:
    """Matches the end of a path: as many folders as the pattern has, and the name with or without its extension."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        written = readable(pattern).replace("\\", "/").removeprefix("./")
        pieces = re.split(r"(\{\w*\}|\*+)", written)
        literals, fields = pieces[::2], [piece.lower() for piece in pieces[1::2]]
        if not {"{text}", "{speaker}"} & set(fields) or set("{}") & set("".join(literals)):
            raise UsageError(f'the pattern "{pattern}" needs {{text}} or {{speaker}}, as in "{{text}}_{{speaker}}_*".')
        if not all(literals[1:-1]) or len(fields) > MOST_FIELDS:
            raise UsageError(
                f"the pattern {quoted(pattern)} may have up to {MOST_FIELDS} fields, with a separator between any two."
            )
        self.gives_text = "{text}" in fields
        self.depth = written.count("/") + 1
        # Separators to spare go to the text, as in "lights_on", unless the pattern has a * to take them.
        self._expression = _compile(literals, fields, greedy_text="*" not in written)
        self._other_reading = _compile(literals, fields, greedy_text=False)
        self._warned = False

    def match(self, path: str) -> dict[str, str] | None:
        """The text and speaker in a path with / between its folders."""
        tail = "/".join(path.split("/")[-self.depth :])
        for name in (re.sub(r"\.[^./]*\Z", "", tail), tail):
            if match := self._expression.fullmatch(name):
                other = self._other_reading.fullmatch(name)
                if not self._warned and other and other.groupdict() != match.groupdict():
                    self._warned = True
                    warn(
                        f"{tail} fits the pattern {quoted(self.pattern)} in more than one way; its text is taken to be "
                        f"{match['text']!r}. If that is wrong, add fields or a * to the pattern."
                    )
                return match.groupdict()
        return None


def _compile(literals: Sequence[str], fields: Sequence[str], greedy_text: bool) -> re.Pattern[str]:
    expression = re.escape(literals[0])
    for index, (field, literal) in enumerate(zip(fields, literals[1:], strict=True)):
        if field not in ("{text}", "{speaker}"):
            expression += "[^/]*?" if field[0] == "*" else "[^/]+?"
        elif field in fields[:index]:
            expression += f"(?P={field[1:-1]})"
        else:
            expression += f"(?P<{field[1:-1]}>[^/]+{'' if greedy_text and field == '{text}' else '?'})"
        expression += re.escape(literal)
    return re.compile(expression, re.IGNORECASE)


def suggest(paths: Sequence[str]) -> str:
    """Advice that names a pattern which fits most of these file names."""
    names = [path.rpartition("/")[2] for path in paths]
    shapes = [tuple(re.findall(r"[_-]| (?=\(?\d)", name.rpartition(".")[0])[: MOST_FIELDS - 1]) for name in names]
    shape = Counter(shapes).most_common(1)[0][0]
    example = names[shapes.index(shape)]
    fields = ["{speaker}", *["*"] * (len(shape) - 2), "{take}"] if len(shape) > 1 else ["{take}"] * len(shape)
    pattern = "{text}" + "".join(separator + field for separator, field in zip(shape, fields, strict=True))
    return f'--pattern "{pattern}" would fit names such as {example}'
