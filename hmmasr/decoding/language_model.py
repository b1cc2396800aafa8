"""An ARPA file as what the search needs: an acceptor with the n-grams in it, or a table to look them up in."""

from collections.abc import Iterable
from pathlib import Path

from hmmasr.errors import HmmasrError, some, warn
from hmmasr.language.acceptor import Acceptor
from hmmasr.language.arpa import read_arpa
from hmmasr.language.lexicon import match_words
from hmmasr.language.ngram_table import NGramTable

PSEUDO_ORDERS = {"pseudo-bigram": 2, "pseudo-trigram": 3}


def read_language_model(
    path: Path, known: Iterable[str], structure: str, chosen: bool
) -> tuple[Acceptor, NGramTable | None]:
    """The sentences of the `known` words. With a table, the acceptor is only its loop of words.

    Unless the words were `chosen` by the user, those that the file has besides are pointed out.
    """
    model = read_arpa(path)
    spelling, missing = match_words(model.words, known)
    if not spelling:
        raise HmmasrError(f"{path}: the model knows none of its words, such as {some(missing, 4)}. Give a --lexicon.")
    if missing and not chosen:
        warn(f"{path}: the model cannot say {len(missing)} of its words, so they are left out: {some(missing)}.")
    if structure == "exact" and (acceptor := model.acceptor(spelling)):
        return acceptor.respelled(spelling), None
    likeliest = {spelling[word]: word for word in sorted(spelling, key=model.log10)}
    if twins := [word for word in spelling if likeliest[spelling[word]] != word]:
        warn(f"{path}: {some(twins)} are also there in another case, and only the likelier spelling is used.")
    model = model.shortened(PSEUDO_ORDERS.get(structure, model.order))
    table = NGramTable(model, {word: spelled for spelled, word in likeliest.items()})
    return table.loop(), table
