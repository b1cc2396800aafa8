"""A new kind of acoustic model is one file and one registration. Every command then uses it, or says why not."""

from pathlib import Path

import pytest

import hmmasr
from hmmasr.emissions.registry import EMISSIONS
from tests.commands import failure, finish, share_right, start, table

REGISTER = """
from hmmasr.emissions.registry import EMISSIONS
from tests.toy_emission import Toy
EMISSIONS.register("toy")(lambda: Toy)
"""


@pytest.fixture(scope="module")
def toy(small, tmp_path_factory):
    """A trained model of the new kind. The choices of --emission are fixed at import, so training is a new process."""
    path = tmp_path_factory.mktemp("toy") / "model"
    arguments = ("train-hmm", small.feats, "-o", path, "--emission", "toy", "--duration", "--iterations", 4, "-j", 1)
    assert finish(start(*arguments, first=REGISTER, cwd=Path(__file__).parents[2])).returncode == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(EMISSIONS, "_loaders", dict(EMISSIONS._loaders))
        exec(REGISTER, {})
        yield path


def test_each_kind_is_registered_under_its_own_tag():
    assert all(EMISSIONS[tag].tag == tag for tag in EMISSIONS)


@pytest.mark.parametrize("options", ["", "--score viterbi --nbest 2", "--grammar loop"])
def test_it_recognizes(run, small, toy, options):
    assert share_right(run("recognize", toy, small.test, "-j", 1, *options.split())) > 0.9


@pytest.mark.parametrize("options", [(), ("--spot",)])
def test_it_listens(run, small, toy, options):
    assert [row["text"] for row in table(run("listen", toy, small.clip, *options).stdout)] == ["derecha"]


def test_it_aligns_loses_a_word_and_is_described(run, small, toy, tmp_path):
    assert "12 clips aligned" in run("align", toy, small.test, "-o", tmp_path / "times", "-j", 1).stderr
    run("remove", toy, "adelante", "-o", tmp_path / "smaller")
    assert hmmasr.load(tmp_path / "smaller").words == ["derecha", "izquierda"]
    assert "toy" in run("inspect", toy).stdout


def test_what_it_cannot_do_is_refused(run, small, toy, tmp_path):
    assert "toy" in failure(run("recognize", toy, small.clip, "--adapt", status=2))
    assert "toy" in failure(run("adapt", toy, small.test, "-o", tmp_path / "model", status=2))
    assert "toy" in failure(run("add", toy, small.test, "-o", tmp_path / "model", "--drop-networks", status=1))
