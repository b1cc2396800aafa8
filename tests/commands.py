"""What the tests of whole commands share: a small corpus of synthetic speech, and real processes."""

import csv
import io
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from hmmasr.training import recipe
from hmmasr.training.networks import hybrid

DEMO = Path(__file__).parents[1] / "data" / "demo" / "train"
WORDS = ("adelante", "derecha", "izquierda")
SPEAKERS = ("m1", "m2", "m3", "m4")
LEXICON = "adelante a d e l a n t e\nderecha d e r e ch a\nizquierda i s k j e r d a\n"
QUICK = ("--states", 6, "--mixtures", 1, "--iterations", 3, "-j", 1)
PATIENCE = 300  # seconds; only a process that hangs gets this far


def copy_clips(folder, words=WORDS, speakers=SPEAKERS, take=0):
    """A corpus with one subfolder a word."""
    for word in words:
        (folder / word).mkdir(parents=True, exist_ok=True)
        for speaker in speakers:
            shutil.copy(DEMO / word / f"{speaker}_{take}.flac", folder / word)
    return folder


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def manifest(path, rows, columns=("path", "text")):
    return write(path, "".join("\t".join(map(str, row)) + "\n" for row in [columns, *rows]))


def table(text):
    return list(csv.DictReader(io.StringIO(text), delimiter="\t"))


def texts(result):
    return [row["text"] for row in table(result.stdout)]


def share_right(result):
    """Of the clips of a corpus folder, whose ids begin with the word."""
    rows = table(result.stdout)
    return sum(row["id"].split("/")[0] == row["text"] for row in rows) / len(rows)


def failure(result):
    """The one message of a command that failed."""
    assert result.stderr.count("Error:") == 1 and "Traceback" not in result.stderr and not result.stdout
    return result.stderr.partition("Error: ")[2]


@contextmanager
def brief_recipe():
    """`train` with fewer copies and steps. training/test_real_speech.py runs it at full length."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recipe, "COPIES", (1, 2))
        patch.setattr(hybrid, "MOST_STEPS", 30)
        yield


def start(*arguments, first="", **options):
    """hmmasr as a process of its own, which runs the code `first` before it begins."""
    # A shell starts background jobs, such as a test run, with Ctrl-C ignored.
    code = f"import os, signal, sys\nsignal.signal(2, signal.default_int_handler)\n{first}\n"
    code += "from hmmasr.cli.main import main\nmain()"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | options
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], **options)


def finish(process):
    try:
        stdout, stderr = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)
