"""The page for students works from top to bottom, and its code prints what the page says."""

import re
import shlex

import pytest
import soundfile

import hmmasr
from tests.manual import ROOT, checkout

PAGE = (ROOT / "docs/course.md").read_text(encoding="utf-8")


def test_the_page_runs_in_order(run, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(checkout(tmp_path))
    session = {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(block, session)
            printed = capsys.readouterr().out
        elif language == "sh":
            for program, command, *arguments in map(shlex.split, block.splitlines()):
                assert program == "hmmasr"
                run(command, *arguments, *["--jobs", 1] * (command != "plot"))
        else:
            assert printed == block
    assert len(list((tmp_path / "build/course").glob("*.??g"))) == 5


@pytest.mark.parametrize("options", re.findall(r"^\| .*\? \| `(.*)` \|$", PAGE, re.MULTILINE))
def test_the_further_experiments_pass_every_check_of_their_options(run, options):
    assert "nowhere" in run("sweep", "nowhere", *shlex.split(options), status=1).stderr


def test_only_a_discrete_model_has_a_textbook_form(small):
    model = hmmasr.load(small.gmm)
    with pytest.raises(hmmasr.HmmasrError, match="only a discrete model"):
        model.hmm("derecha")
    with pytest.raises(hmmasr.HmmasrError, match="no codebook"):
        model.quantize(*soundfile.read(small.clip))
