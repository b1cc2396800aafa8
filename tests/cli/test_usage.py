"""Help, completion, and mistakes on the command line."""

import os
import re
import shlex

import click
import pytest
from click.testing import CliRunner

from hmmasr.cli.main import SECTIONS, SUMMARIES, cli
from tests.commands import failure, finish, start, write
from tests.toys import files


def command(name):
    return cli.get_command(click.Context(cli), name)


def test_help_groups_the_commands_and_loads_no_numpy():
    result = finish(start("--help", first="sys.modules['numpy'] = None"))
    listed = re.findall(r"^(\w.*):$|^  ([a-z-]+)  ", result.stdout.partition("Options:")[2], re.MULTILINE)
    assert ["".join(line) for line in listed if line[1][:1] != "-"] == [
        line for title, section in SECTIONS.items() for line in (title, *section)
    ]


@pytest.mark.parametrize("name", SUMMARIES)
def test_each_command_explains_its_options_and_has_an_example_that_parses(run, name):
    examples = [shlex.split(re.split(r" [|>]", line)[0]) for line in re.findall(r"hmmasr (.*)", command(name).help)]
    examples = [line for line in examples if line[0] == name]
    assert examples and "Example" in run(name, "--help").stdout
    for _, *arguments in examples:
        if "--list-devices" not in arguments:
            command(name).make_context(name, arguments)
    assert all(option.help for option in command(name).params if isinstance(option, click.Option))


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("train-", "train-codebook train-hmm train-dtw train-lm"),
        ("recognize --n", "--nbest"),
        ("extract --kind l", "lpc lpcc"),
    ],
)
def test_completion(typed, offered):
    variables = {"_HMMASR_COMPLETE": "bash_complete", "COMP_WORDS": f"hmmasr {typed}"}
    result = CliRunner().invoke(cli, prog_name="hmmasr", env=variables | {"COMP_CWORD": str(len(typed.split()))})
    assert result.stdout.split() == [f"plain,{word}" for word in offered.split()]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("trian none", "trian"),
        ("train none", "--output"),
        ("train none -o out --jobs 0", "--jobs"),
        ("train none -o out --seed -1", "--seed"),
        ("train none -o out --units phone", "--lexicon"),
        ("train none -o out --fillers none", "--units"),
        ("train none -o out --questions none", "triphone"),
        ("train-dtw none -o out --step linear --band 3", "--band"),
        ("recognize none none --nbest 2 --format trn", "--nbest"),
        ("recognize none none --threshold nan", "--threshold"),
        ("recognize {gmm} none --grammar loop --lm none", "--lm"),
        ("recognize {gmm} none --lexicon none", "phones"),
        ("recognize {templates} none --grammar loop", "templates"),
        ("recognize {discrete} none --adapt", "cannot be adapted"),
        ("recognize {gmm} {clip} -o {clip}", "overwritten"),
        ("align {templates} none -o out", "templates"),
        ("evaluate none --folds 1", "--folds"),
        ("evaluate none --emission discrete --adapt", "--adapt"),
        ("evaluate none --emission discrete --mixtures 2", "--mixtures"),
        ("evaluate none --grammar loop --lm none", "--lm"),
        ("evaluate none --emission gmm --noise none", "--augment"),
        ("evaluate none -o -", "-o"),
    ],
)
def test_senseless_options_are_refused_before_any_work(run, small, tmp_path, monkeypatch, line, named):
    monkeypatch.chdir(tmp_path)
    assert named in failure(run(*(word.format(**vars(small)) for word in line.split()), status=2))
    assert os.listdir() == []


WITH_INPUT = [
    "extract {} -o out",
    "train-codebook {} -o out",
    "train-hmm {} -o out",
    "train-hmm {feats} -o out --codebook {}",
    "train-hmm {feats} -o out --units phone --lexicon {}",
    "train-dtw {} -o out",
    "train {} -o out",
    "train {train} -o out --noise {}",
    "train-lm {} -o out",
    "recognize {} {clip}",
    "recognize {gmm} {}",
    "recognize {gmm} {clip} --vocabulary {}",
    "recognize {gmm} {clip} --grammar {}",
    "recognize {gmm} {clip} --lm {}",
    "score {} {}",
    "evaluate {}",
    "evaluate {train} --lm {}",
    "evaluate {train} --grammar {}",
    "split {} -o out",
    "inspect {}",
    "listen {} {clip}",
    "export-features {} -o out --format htk",
    *(f"{name} {paths} -o out" for name in ("adapt", "add", "align") for paths in ("{} {test}", "{gmm} {}")),
]


@pytest.mark.parametrize("line", WITH_INPUT)
def test_a_wrong_input_is_named_in_one_message(run, small, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hollow").mkdir()
    (tmp_path / "blank").touch()
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    for wrong in ("missing", "hollow", "blank", "binary"):
        assert wrong in failure(run(*(word.format(wrong, **vars(small)) for word in line.split()), status=1))
    assert sorted(os.listdir()) == ["binary", "blank", "hollow"]


@pytest.mark.parametrize(
    "line",
    [
        "extract {train}",
        "train-codebook {feats}",
        "train-hmm {feats}",
        "train-dtw {feats}",
        "train {train}",
        "adapt {gmm} {test}",
        "add {gmm} {test}",
    ],
)
def test_an_artifact_replaces_no_file_of_the_user(run, small, tmp_path, line):
    write(tmp_path / "notes.txt", "mine")
    arguments = [word.format(**vars(small)) for word in line.split()]
    other = small.gmm if line.startswith(("extract", "train-codebook")) else small.feats
    for place in (tmp_path, tmp_path / "notes.txt", tmp_path / "notes.txt" / "model", other):
        assert str(place) in failure(run(*arguments, "-o", place, status=1))
    assert files(tmp_path) == {"notes.txt": b"mine"}
