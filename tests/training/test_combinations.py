"""Options drawn at random, across training and recognition: each combination gives a model, and answers."""

import random

import numpy as np
import pytest

from tests.toys import TOPOLOGIES, Bench, takes

WORDS = ["ab", "ac", "db"]
EMISSIONS = {  # and the options that only some of them take
    "gmm": ["--mixtures 2", "--covariance full", "--mmi", "--start discrete"],
    "laplacian": ["--mixtures 2", "--start discrete"],
    "discrete": ["--mmi"],
    "semicontinuous": ["--covariance full", "--mmi", "--start discrete"],
    "hybrid --epochs 3": ["--mixtures 2", "--covariance full", "--mmi"],
}
TRAINING = ["--duration", "--algorithm viterbi", "--tolerance 0.05"]
RECOGNITION = ["--nbest 3", "--score viterbi", "--shortlist 1", "--search flat", "--beam 0", "--reject"]


@pytest.fixture(scope="module")
def bench(run, tmp_path_factory):
    return Bench(run, tmp_path_factory.mktemp("combinations"), takes(0, WORDS, 4))


@pytest.mark.parametrize("units", ["label", "word", "phone", "triphone"])
@pytest.mark.parametrize("emission", EMISSIONS)
def test_options_combine(bench, emission, units):
    generator = random.Random(emission + units)

    def some(options):
        return " ".join(option for option in options if generator.random() < 0.5)

    phones = "phone" in units
    lexicon = ("--lexicon", bench.write("lexicon", "ab a b\nac a c\ndb d b\n")) if phones else ()
    chosen = some([*TRAINING, *EMISSIONS[emission], *([] if phones else ["--variants 2"])])
    structure = f"--units {units} --topology {generator.choice(TOPOLOGIES)} --states 2 --iterations 6"
    bench.train(f"--emission {emission} {structure} {chosen}", *lexicon)
    adapting = ["--adapt"] if emission.split()[0] in ("gmm", "hybrid") else []
    for grammar in ("", "--grammar loop"):
        rows = bench.recognize(takes(1, WORDS, 1), *f"{grammar} {some([*RECOGNITION, *adapting])}".split())
        assert len(rows) == len(WORDS) and np.isfinite([row["score"] for row in rows]).all()
        assert {word for row in rows for word in row["text"].split()} <= {*WORDS, "<unk>"}
