"""Every reader of text, on damaged copies of good files: a result or our own error, never a crash or a hang.

The readers run in a process with limited time and memory. For a longer run, give a seed and a number of files for
each reader: python -m tests.test_text_fuzzing 1 3000
"""

import contextlib
import faulthandler
import os
import random
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hmmasr.corpus.clip import Clip
from hmmasr.corpus.mlf import format_mlf, parse_mlf
from hmmasr.corpus.read import read_corpus
from hmmasr.corpus.write import format_manifest
from hmmasr.errors import HmmasrError
from hmmasr.features.importing import import_features
from hmmasr.features.labels import Labels
from hmmasr.language.arpa import format_arpa, read_arpa
from hmmasr.language.estimate import Estimation, estimate
from hmmasr.language.jsgf import read_grammar
from hmmasr.language.lexicon import read_lexicon, read_phone_classes
from hmmasr.language.vocabulary import read_vocabulary
from hmmasr.scoring.advice import error_advice, unit_advice
from hmmasr.scoring.pairing import read_pairs
from hmmasr.scoring.references import read_sentences
from hmmasr.scoring.report import score
from hmmasr.textfile import normalise, read_lines

HANG_SECONDS = 60  # for one small file
MEMORY = 4 << 30

MLF = '#!MLF!#\n"*/a.lab"\n0 10 s\\303\\255 -5.5\n"7"\n///\nno\n.\n"*/b?*.rec"\n\'a b\'\n.\n"*" => "labs"\n'
STM = ";; note\na 1 ann 0.00 1.50 <o,f0> lights on\na 1 bo 2 3.0 IGNORE_TIME_SEGMENT_IN_SCORING\nb A cy 0.5 1\n"
CTM = "a 1 0.10 0.30 lights 0.9\na 1 0.5 .3 on\nb A 0.5 0.1 no -3 lex\n"
TRANSCRIPTS = [
    *(MLF, STM, CTM, "a lights on\nb no\n", "open the door\n\n你好。\n", "<s> lights on </s> (a)\nno (b -45)\n"),
    'Title\nid;text;confidence\na;"lights; on";0,5\nb;no;\n',
    '{"id": "a", "text": "s\\u00ed", "confidence": 0.5}\n{"id": 2, "text": ""}\n',
]
PIECES = [
    *"\n\t \"'\\/*?.,;|#=:<>[](){}%-+0\0\r\x0b\x1c\x85\xa0\u200b\ufeff\u2028\u0301²٣ß",
    *("1e999", "nan", "-1", "0.0", "9" * 30, "///", "\\377", "%00", "\\ud800", "id", "path", "text", "<unk>", "=>"),
]


def damaged(text, generator):
    for _ in range(generator.randint(1, 4)):
        start = generator.randint(0, len(text))
        stop = min(len(text), start + generator.choice([0, 0, 1, 1, 3, 10, 1000]))
        other = generator.randint(0, len(text))
        piece = generator.choice([generator.choice(PIECES), generator.choice(PIECES), "", text[other : other + 20]])
        # A long run finds the patterns that take more than linear time.
        text = text[:start] + piece * generator.choice([1] * 20 + [2, 40, 400]) + text[stop:]
    data = text.encode(generator.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    return data if generator.random() < 0.95 else data[: generator.randint(0, len(data))] + generator.randbytes(3)


def scored(ref, hyp):
    references, (hypotheses,) = read_pairs(ref, [hyp])
    report = score(references, hypotheses, ignore_punctuation=True)
    return report.to_json(), unit_advice(report), error_advice(report)


def readers():
    """For each, the name of its file, good contents, and the reader. The other files that they need are written."""
    for folder in ("kaldi", "labs/ann", "htk"):
        os.makedirs(folder)
    others = {"kaldi/wav.scp": "r ../a.wav\n", "kaldi/text": "a go\nb no\n", "b.gram": "public <c> = x;"}
    others |= {"a.wav": "", "labs/ann/1.wav": "", "good.stm": STM, "good.ctm": CTM, "good": "a yes\nb no\n"}
    for name, text in others.items():
        Path(name).write_text(text)
    Path("htk/b.mfc").write_bytes(np.array([3, 100000, 4 << 16 | 9, 0, 0, 0], ">i4").tobytes())
    arpa = format_arpa(estimate(["ab", "ba", "a"], Estimation()))
    grammar = (
        '#JSGF V1.0 UTF-8;\ngrammar a;\nimport <b.*>;\n<d> = /2/ one | /1/ "a b";\npublic <e> = [<c>] (<d>+ {t})*;'
    )
    lexicons = [";;; x\nA(2) [a] 0.5 EY #1\n1,000 1 W AH\n", "word,phones\na,EY\n", "a\t/k t/\nb 2 B\n"]
    manifest = 'path,text,start,end,audio_channel,id\na.wav,"go, on",0:01.5,2,1,x\n'
    return [
        ("file", TRANSCRIPTS, lambda path: scored(path, "good")),
        ("file", TRANSCRIPTS, lambda path: scored("good", path)),
        ("file", TRANSCRIPTS, lambda path: scored(path, path)),
        ("file", [STM], lambda path: scored(path, "good.ctm")),
        ("file", [CTM], lambda path: scored("good.stm", path)),
        ("file", TRANSCRIPTS, read_sentences),
        ("file", [MLF], lambda path: Labels(Path(), path).entry("b1.mfc", "/x/" + "b" * 40 + ".mfc")),
        ("htk/a.scp", ["a.mfc=b.mfc[0,1]\nb.mfc\n"], lambda path: import_features(path, Path("out"))),
        ("file", [manifest], read_corpus),
        ("kaldi/segments", ["a r 0 1.5 1\nb r 2 -1\n"], lambda path: read_corpus(path.parent)),
        ("labs/ann/1.lab", ["lights on", "0 1000 sil\n1000 9000 on -3\n"], lambda path: read_corpus("labs")),
        ("file", lexicons, read_lexicon),
        ("file", ["nasal: M N\nstop\tP T\n"], read_phone_classes),
        ("file", ["yes 3\nlights on 0,5\n", "word;weight\nno;30%\n"], lambda path: read_vocabulary(path, ["3"])),
        ("file", [arpa], lambda path: read_arpa(path).acceptor("ab")),
        ("a.gram", [grammar], read_grammar),
    ]


def fuzz(seed, count):
    """Print each file that is read with a crash; a hang ends the process. Gives how many were read and refused."""
    generator, read, refused = random.Random(seed), 0, 0
    for name, samples, reader in readers():
        for _ in range(count):
            Path(name).write_bytes(data := damaged(generator.choice(samples), generator))
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                reader(Path(name))
                read += 1
            except HmmasrError:
                refused += 1
            except Exception as error:
                error.add_note(f"{name} held {data[:2000]!r}")
                raise
    faulthandler.cancel_dump_traceback_later()
    return read, refused


def test_damaged_files_give_a_result_or_our_own_error():
    command = [sys.executable, "-m", "tests.test_text_fuzzing", "0", "60"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves memory
    result = subprocess.run(command, cwd=Path(__file__).parents[1], env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert min(map(int, result.stdout.split()[::2])) > 200


words = st.lists(st.sampled_from([*"aé是\"'\\.,;#*/7", "///", ".lab", "\\303"]), min_size=1, max_size=3).map("".join)
sentences = st.lists(words, max_size=4).map(" ".join)


@given(st.lists(sentences, min_size=1, max_size=4))
def test_any_text_survives_a_master_label_file(tmp_path, texts):
    path = tmp_path / "words.mlf"
    path.write_text("\n".join(format_mlf((f"k{number}", text) for number, text in enumerate(texts))), "utf-8")
    assert [definition.text for definition in parse_mlf(read_lines(path, "file"), path).definitions] == texts


@given(
    st.lists(st.tuples(sentences, sentences, st.none() | st.floats(0, 1e5), st.none() | st.integers(0, 9)), min_size=1)
)
def test_any_clip_survives_a_manifest(tmp_path, rows):
    (tmp_path / "a b.wav").touch()
    audio = str(tmp_path.resolve() / "a b.wav")
    clips = [
        Clip(f"{text} {number}".strip(), audio, text, speaker, start and round(start, 9), channel=channel)
        for number, (text, speaker, start, channel) in enumerate(rows)
    ]
    (tmp_path / "list.tsv").write_text(format_manifest(clips, tmp_path), "utf-8")
    assert read_corpus(tmp_path / "list.tsv", labelled=False) == clips


@given(st.lists(st.lists(words.map(normalise), max_size=4), min_size=1, max_size=4), st.integers(1, 4))
def test_any_model_survives_an_arpa_file(tmp_path, text, order):
    written = format_arpa(estimate(text, Estimation(order)))
    (tmp_path / "lm").write_text(written, "utf-8")
    assert format_arpa(read_arpa(tmp_path / "lm")) == written.replace("\t0.000000\n", "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and macOS may refuse it
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        print("{} read, {} refused".format(*fuzz(int(sys.argv[1]), int(sys.argv[2]))))
