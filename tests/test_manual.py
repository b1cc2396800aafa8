"""The commands in the manual work as shown. tests/live runs those that need a microphone."""

import re
import shlex
import shutil
import sys

import click
import pytest

from hmmasr.cli.main import cli
from tests.commands import brief_recipe
from tests.manual import ROOT, blocks, checkout, run_script
from tests.whisper import miniature

PAGES = [
    path.relative_to(ROOT).as_posix()
    for pattern in ("*.md", "docs/*.md", "*/README.md")
    for path in sorted(ROOT.glob(pattern))
    if not path.parent.name.startswith(".")
]
needs_tools = pytest.mark.skipif(not (shutil.which("bash") and shutil.which("make")), reason="needs bash and make")


@needs_tools
@pytest.mark.parametrize("page", ["README.md", "docs/walkthrough.md", "docs/connected.md"])
def test_a_page_runs_from_top_to_bottom(page, tmp_path):
    script = "".join(blocks(page)) + "".join(f"python - <<'END'\n{code}END\n" for code in blocks(page, "python"))
    assert "hmmasr" in script
    # The Makefile uses this environment, and `make test` runs one file. tests/recipes does real installations.
    variables = {
        "MAKEFLAGS": rf"PYTHON={sys.executable} PYTEST_ARGS=-n0\ tests/hmm/test_topology.py",
        "HMMASR_ENCODER": str(miniature(tmp_path / "encoder")),  # stands in for the download
    }
    script = re.sub(r"(?m)^pip install .*", "", script)
    with brief_recipe():
        status, printed = run_script(script, checkout(tmp_path), **variables)
    assert status == 0, printed
    assert any((tmp_path / "build").iterdir())


def test_each_python_program_prints_what_its_comment_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(checkout(tmp_path))
    programs = [code for code in blocks("docs/python.md", "python") if "sounddevice" not in code]
    assert len(programs) >= 4
    for code in programs:
        with brief_recipe():
            exec(code, {"__name__": "__main__"})
        assert capsys.readouterr().out.splitlines() == re.findall(r"(?m)^print\(.*  # (.*)", code)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere_and_commands_parse(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in headings]
    for line in re.findall(
        r"^hmmasr ([a-z][^|>#\n]*)", "\n".join(blocks(page, "(?:sh)?")).replace("\\\n", " "), re.MULTILINE
    ):
        name, *arguments = shlex.split(line)
        if "--list-devices" not in arguments:
            cli.get_command(click.Context(cli), name).make_context(name, arguments)
