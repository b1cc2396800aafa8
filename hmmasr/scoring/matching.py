"""Which hypothesis answers which reference."""

import re
from collections import Counter
from collections.abc import Collection
from urllib.parse import unquote

from hmmasr.errors import HmmasrError, some, warn


def match_ids(references: Collection[str], hypotheses: Collection[str]) -> dict[str, str]:
    """The hypothesis id for each reference id that has one.

    Equal ids match. If there are none, ids match that differ only by leading folders or an extension, as when one
    side names a corpus folder and the other lists its files.
    """
    matched = {id: id for id in set(references).intersection(hypotheses)}
    if matched or not hypotheses or not references:
        return matched
    pairs = _tails(references, hypotheses) | {(id, other) for other, id in _tails(hypotheses, references)}
    if not pairs:
        raise HmmasrError(
            f"no hypothesis has the id of a reference. The references have ids such as {some(references, 2)}; "
            f"the hypotheses {some(hypotheses, 2)}. Give score the corpus that recognize was given. "
            "For lines of words with no ids, give --ref-format plain or --hyp-format plain."
        )
    for side in (0, 1):
        id, uses = Counter(pair[side] for pair in sorted(pairs)).most_common(1)[0]
        if uses > 1:
            raise HmmasrError(
                f"the ids of references and hypotheses differ by a folder or an extension, and {id} could be any of "
                f"{some(sorted(pair[1 - side] for pair in pairs if pair[side] == id))}. Make the ids equal."
            )
    warn("no ids are equal, so they were matched without leading folders and extensions: {} is {}.".format(*min(pairs)))
    return dict(pairs)


def _tails(short: Collection[str], long: Collection[str]) -> set[tuple[str, str]]:
    """For each of `long`, the ids in `short` that are its longest ending; extensions go only if they must."""
    index: dict[tuple[str, ...], list[str]] = {}
    for id in short:
        index.setdefault(_parts(id), []).append(id)
        index.setdefault((*_stem(_parts(id)), ""), []).append(id)
    pairs = set()
    for id in long:
        parts = _parts(id)
        forms = (parts, _stem(parts), (*_stem(parts), ""))
        found = next((index[form[cut:]] for cut in range(len(parts)) for form in forms if form[cut:] in index), [])
        pairs |= {(other, id) for other in found[:8]}  # two already make it ambiguous
    return pairs


def _parts(id: str) -> tuple[str, ...]:
    return tuple(part for part in re.split(r"[/\\]", unquote(id)) if part not in ("", ".", "..")) or (id,)


def _stem(parts: tuple[str, ...]) -> tuple[str, ...]:
    return (*parts[:-1], re.sub(r"(?<=.)\.[A-Za-z][A-Za-z0-9]{1,3}$", "", parts[-1]))
