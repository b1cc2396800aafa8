"""Feeds damaged files to our text readers. Each must give a result or our own error, within a cap on time and memory.

    python -m tests.fuzz.text --cases 20000 --seed 1 jsgf arpa

A case is fixed by its reader, seed and number, so `--first N --cases 1` repeats one that failed.
"""

import functools
import gzip
import re

import numpy as np

from hmmasr.actions.table import read_actions
from hmmasr.corpus.read import read_corpus
from hmmasr.features.importing import import_features
from hmmasr.features.labels import Labels
from hmmasr.language.arpa import format_arpa, read_arpa
from hmmasr.language.estimate import Estimation, estimate
from hmmasr.language.jsgf import read_grammar
from hmmasr.language.lexicon import read_lexicon, read_phone_classes
from hmmasr.language.ngram_table import NGramTable
from hmmasr.language.vocabulary import read_vocabulary
from hmmasr.scoring.advice import error_advice, unit_advice
from hmmasr.scoring.detection import READABLE
from hmmasr.scoring.pairing import read_pairs
from hmmasr.scoring.references import read_sentences
from hmmasr.scoring.report import score
from tests.fuzz.harness import main

PIECES = (
    *"\n\t \r\"'\\/*?.,;|#()[]{}<>=+-%@0179aé是²٣\0\x1a\x85\xa0\u200b\u2028\ufeff\u0301",
    *("nan", "inf", "-1", "1e999", "1e-999", "0.5", "1,5", "1:02", "///", "<s>", "</s>", "<unk>", "<NULL>", "<VOID>"),
    *("\\377", "\\ud800", "%00", "%ff", "..", "#!MLF!#", "\\data\\", "\\end\\", "public", "id", "text", "path", "word"),
)
LONG = 20_000  # repeats of a piece: enough to show a reader that takes quadratic time

ARPA = format_arpa(estimate([["a", "b"], ["b", "é", "a"]], Estimation(3)))
JSGF = """#JSGF V1.0 UTF-8;
grammar main; import <other.*>; /* comment */
<list> = <digit> [and <list>];
public <call> = /3/ [please] dial <list>+ {tag} | /0.5/ ("hang up" | stop)* <other.digit>;
"""
LISTS = (
    ";;; note\ntwo T UW1\ntwo(2) 0.5 T AH # note\ndog [woof] 1 d ao g\n1,000 W AH N\n",
    'word,weight,phones\nyes,0.5,Y EH S\n"lights on",1,L AY T\n',
    "yes 3\nlights on\t0.5\nchannel 4\n",
)
MLF = '#!MLF!#\n"*/u1.lab"\n0 9 go -1.5\n"left"\n///\nno\n.\n"*/u?.lab"\nst\\157p\n.\n"*" -> "labs"\n'
TRANSCRIPTS = (
    'id\ttext\tconfidence\nu1\t"go left"\t0.5\nu2\tstop\t\n',
    "path,text,speaker,start,end\nu1,go left,ann,0,1.5\nu2,stop,bo,,\n",
    '{"id": "u1", "text": "go left", "confidence": 0.5}\n{"id": "u2", "text": "stop"}\n',
    "<s> go left </s> (u1)\nstop (u2 -45)\n",
    "u1 1 0.10 0.30 go 0.9\nu1 1 0.50 0.30 left\nu2 A 0.1 0.2 stop\n",
    ";; note\nu1 1 ann 0.00 1.00 <o,f0> go left\nu2 A bo 0.0 1.0 stop\n",
    MLF,
    "u1 go left\nu2 stop\n",
    "go left\n\nstop\n",
)
LABELS = ("go left\n", "0 100000 sil\n100000 900000 go -3.5\n", "0.1\t0.5\tgo left\n", "#\n0.2 125 pau\n0.5 125 go\n")
KALDI = {"wav.scp": "r 1.wav\n", "text": "u go\nv stop\n", "segments": "u r 0 0.5 1\nv r 0.5 -1\n", "utt2spk": "u a\n"}
MANIFEST = 'id;path;text;speaker;start;end;audio_channel\nu;1.wav;"go; left";ann;0,5;1:02.5;1\nv;.\\1.WAV;stop\n'
ACTIONS = """[actions]\n"lights on" = 'echo on'\nstop = ["echo", "stop"]\n"""


def damaged(random, text):
    """The bytes of the text after a few edits of its tokens, in one of the encodings that are read."""
    tokens = re.findall(r"\w+|\W", text)
    for _ in range(random.choice([0, 1, 1, 1, 2, 3, 8])):
        start = random.randrange(len(tokens) + 1)
        piece = random.choice([random.choice(PIECES), "".join(tokens[start : start + random.randint(1, 12)]), ""])
        repeats = random.choice([1] * 30 + [2, 300, LONG])
        tokens[start : start + random.choice([0, 0, 1, 1, 5, 40])] = [piece[:100] * repeats]
    data = "".join(tokens).encode(random.choice(["utf-8"] * 12 + ["utf-16", "utf-16-be", "cp1252"]), "replace")
    data = gzip.compress(data, 1) if random.random() < 0.03 else data
    return data[: random.randrange(len(data) + 1)] if random.random() < 0.05 else data


def saved(random, path, *samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(damaged(random, random.choice(samples)))
    return path


def arpa(random, folder):
    model = read_arpa(saved(random, folder / "lm", ARPA))
    model.perplexity([model.words[:3], ["unheard"]])
    if model.words:
        model.acceptor(model.words)
        table = NGramTable(model, {word: word for word in model.words})
        assert np.isfinite(table.step(np.full(table.end + 1, table.start), np.arange(table.end + 1))[0]).all()


def jsgf(random, folder):
    other = "grammar other; public <digit> = one | two;"
    (folder / "other.gram").write_bytes(damaged(random, other) if random.random() < 0.2 else other.encode())
    assert all(np.isfinite(arc.weight) for arc in read_grammar(saved(random, folder / "main.gram", JSGF)).arcs)


def entries(read, random, folder):
    assert read(saved(random, folder / "list", *LISTS))


def transcripts(random, folder):
    ref, hyp = (saved(random, folder / name, *TRANSCRIPTS) for name in ("ref", "hyp"))
    random.choice([ref, hyp]).write_text(random.choice(TRANSCRIPTS), "utf-8")
    references, (hypotheses,) = read_pairs(ref, [hyp], None, *random.choices([None] * 40 + list(READABLE), k=2))
    if max(len(one.text) for one in [*references, *hypotheses]) < 2000:  # aligning is quadratic, up to its limit
        report = score(references, hypotheses, unit=random.choice(["word", "char"]), ignore_punctuation=True)
        report.to_json(), unit_advice(report), error_advice(report)


def sentences(random, folder):
    assert read_sentences(saved(random, folder / "text", *TRANSCRIPTS))


def corpus(kind, random, folder):
    (folder := folder / kind).mkdir(exist_ok=True)
    (folder / "1.wav").touch()
    if kind == "manifest":
        folder = saved(random, folder / "list.csv", MANIFEST)
    elif kind == "labels":
        saved(random, folder / "1.lab", *LABELS)
    else:
        for name, text in KALDI.items():
            (folder / name).write_bytes(damaged(random, text) if random.random() < 0.4 else text.encode())
    assert read_corpus(folder)


def htk_list(random, folder):
    (folder := folder / "htk").mkdir(exist_ok=True)
    (folder / "b.mfc").write_bytes(np.array([3, 100000, 4 << 16 | 9, 0, 0, 0], ">i4").tobytes())
    import_features(saved(random, folder / "a.scp", "a.mfc=b.mfc[0,1]\nb.mfc\n"), folder / "imported")


def wildcards(random, folder):
    Labels(folder, saved(random, folder / "labels.mlf", MLF)).entry("u2.mfc", "/x/" + "u" * 40 + ".mfc")


def actions(random, folder):
    read_actions(saved(random, folder / "actions.toml", ACTIONS), ["lights on", "stop"])


READERS = {
    "arpa": arpa,
    "jsgf": jsgf,
    "lexicon": functools.partial(entries, read_lexicon),
    "classes": functools.partial(entries, read_phone_classes),
    "vocabulary": functools.partial(entries, read_vocabulary),
    "transcripts": transcripts,
    "sentences": sentences,
    **{kind: functools.partial(corpus, kind) for kind in ("manifest", "kaldi", "labels")},
    "htk-list": htk_list,
    "wildcards": wildcards,
    "actions": actions,
}

if __name__ == "__main__":
    main(READERS, __doc__)
