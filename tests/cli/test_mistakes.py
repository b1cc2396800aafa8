"""A newcomer's mistakes: the message names the real one, and offers the line that was meant."""

import shlex
import shutil

import click
import pytest

from hmmasr.cli.main import SUMMARIES, cli
from hmmasr.cli.mistakes.line import Line, label
from tests.commands import failure, write


@pytest.fixture(scope="module")
def project(small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    copies = {"exp/model": small.gmm, "exp/feats": small.feats, "exp/book": small.codebook}
    copies["derecha"] = small.train / "derecha"
    for name, source in (copies | {"data/train": small.train, "my clips": small.test}).items():
        shutil.copytree(source, folder / name)
    shutil.copy(small.clip, folder / "clip.flac")
    write(folder / "hyp.tsv", "id\ttext\nderecha/m1_0.flac\tderecha\n")
    return folder


@pytest.fixture
def message(run, project, monkeypatch):
    monkeypatch.chdir(project)
    return lambda line, status: failure(run(*shlex.split(line), status=status)).replace("\\", "/")


@pytest.mark.parametrize(
    ("typed", "status", "meant"),
    [
        ("recognize clip.flac exp/model", 1, "recognize exp/model clip.flac"),
        ("recognize exp/feats exp/model", 1, "recognize exp/model exp/feats"),
        ("listen clip.flac exp/model", 1, "listen exp/model clip.flac"),
        *[(f"{name} data/train exp/model -o x", 1, f"{name} exp/model data/train -o x") for name in ("add", "align")],
        ("remove izquierda exp/model -o x", 1, "remove exp/model izquierda -o x"),
        ("score hyp.tsv data/train", 1, "score data/train hyp.tsv"),
        ("train-hmm exp/book --codebook exp/feats -o x", 1, "train-hmm exp/feats --codebook exp/book -o x"),
        ("train x -o data/train", 1, "train data/train -o x"),
        ("plot clip.flac mfcc -o x.png", 2, "plot mfcc clip.flac -o x.png"),
        ("recognize exp clip.flac", 1, "recognize exp/model clip.flac"),
        ("train-dtw exp -o x", 1, "train-dtw exp/feats -o x"),
        ("recognize exp/model/arrays clip.flac", 1, "recognize exp/model clip.flac"),
        ("inspect exp/model/hmmasr.json", 1, "inspect exp/model"),
        ("extract data/train/derecha -o x", 1, "extract data/train -o x"),
        ("train data/trian -o x", 1, "train data/train -o x"),
        ("recognize model clip.flac", 1, "recognize exp/model clip.flac"),
        ("recognize exp/model clip", 1, "recognize exp/model clip.flac"),
        ("recognize exp/model clip.flac x.tsv", 1, "recognize exp/model clip.flac -o x.tsv"),
        ("train-hmm data/train -o x", 1, "extract data/train -o feats"),
        ("recognize exp/feats clip.flac", 1, "train-hmm exp/feats -o model"),
        ("train data/train x", 2, "train data/train -o x"),
        ("train my clips -o x", 2, 'train "my clips" -o x'),
        ("train-hmm exp/feats exp/book -o x", 2, "train-hmm exp/feats --codebook exp/book -o x"),
        ("train data/train –o x", 2, "train data/train -o x"),
        ("train data/train -o x -jobs 1", 2, "train data/train -o x --jobs 1"),
        ("--jobs 1 train data/train -o x", 2, "train data/train -o x --jobs 1"),
        ("train hmm exp/feats -o x", 2, "train-hmm"),
        ("exp/model clip.flac", 2, "recognize exp/model clip.flac"),
        ("help train", 2, "train --help"),
    ],
)
def test_the_line_that_was_meant_is_offered(message, typed, status, meant):
    assert message(typed, status).endswith(f": hmmasr {meant}\n")


@pytest.mark.parametrize(
    ("typed", "status", "said"),
    [
        ("recognise a b", 2, "Did you mean `recognize`?"),
        ("predict a b", 2, "Did you mean `recognize`?"),
        ("train data/train --out x", 2, "Did you mean --output?"),
        ("recognize exp/model clip.flac --mixtures 2", 2, "--mixtures belongs to `train-hmm`"),
        ("recognize --model exp/model clip.flac", 2, "without an option"),
        ("extract data/train -o x --kind mfc", 2, "Did you mean mfcc?"),
        ("recognize clip.flac", 2, "MODEL is missing"),
        ("train clip.flac clip.flac -o x", 2, "Give the folder that holds"),
        ("evaluate exp/model data/train", 2, "`hmmasr recognize` and then `hmmasr score`"),
        ("train exp/model -o x", 1, "exp/model is a model, but a corpus is needed"),
        ("train-hmm exp/model -o x", 1, "exp/model is a model, but a features folder is needed"),
        ("add exp/model derecha -o x", 1, 'If every clip says "derecha", move this folder into a new one'),
        ("score data/train exp/model", 1, "the file that `hmmasr recognize` wrote"),
        ("listen exp/model data/train", 1, "run `hmmasr recognize`"),
        ("import-features data/train -o x", 1, "run `hmmasr extract`"),
    ],
)
def test_the_real_mistake_is_named(message, typed, status, said):
    assert said in message(typed, status)


def test_a_clip_with_another_extension_is_pointed_out(run, project, monkeypatch):
    monkeypatch.chdir(project)
    assert "Did you mean clip.flac?" in run("recognize", "exp/model", "clip.wav", status=3).stderr


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_argument_that_is_an_input_path_has_a_name_that_we_know(name):
    line = Line(name, cli.get_command(click.Context(cli), name), [])
    unknown = {label(argument) for argument in line.arguments if not line.takes(argument)}
    assert unknown <= ({"CORPUS", "WORD"} if name == "record" else {"WORD", "KIND"})
