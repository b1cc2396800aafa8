"""What Windows, macOS and containers do differently, simulated as their documentation describes it."""

import errno
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass

import pytest

from hmmasr import cores, jobs
from hmmasr.console import is_terminal
from hmmasr.errors import HmmasrError, quoted
from hmmasr.jobs import Workers
from hmmasr.store import artifact, files, lock
from tests.commands import finish, start
from tests.manual import ROOT, blocks

# A single-quoted argument of an option or of pip, or a single-quoted pattern.
SINGLE_QUOTED = re.compile(
    r"(?:(?<![\w-])--[a-z-]+|pip install(?: -e)?)[ =]'(?!\))|'[^'\s\"]*\{(?:text|speaker)\}[/_-]"
)


def test_no_page_help_or_message_shows_single_quotes_which_cmd_does_not_take():
    paths = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("*/README.md"), *ROOT.glob("hmmasr/**/*.py")]
    lines = [(path.name, line) for path in paths for line in path.read_text(encoding="utf-8").splitlines()]
    assert [(name, line) for name, line in lines if SINGLE_QUOTED.search(line)] == []


@pytest.mark.parametrize("argument", ["model", "my clips", "{text}_*", "it's", "a&b", "año", "$HOME", 'a"b'])
def test_a_quoted_argument_comes_back_from_the_shell(argument):
    assert shlex.split(quoted(argument)) == [argument] or (os.sep != "/" and '"' in argument)
    assert quoted(argument).startswith("'") == (os.sep == "/" and argument in ("$HOME", 'a"b'))


def test_a_pattern_with_the_single_quotes_that_cmd_leaves_on(run, small):
    pattern = "{text}/{speaker}_{take}"
    plain, with_quotes = (run("inspect", small.train, "--pattern", text).stdout for text in (pattern, f"'{pattern}'"))
    assert with_quotes == plain


@dataclass
class Note:
    text: str


KIND = artifact.Kind("model", 1)
WRITERS = {
    "file": (files.write_file, lambda path: path.read_text()),
    "folder": (
        lambda path, text: artifact.save(path, KIND, Note(text), {}),
        lambda path: artifact.load(path, KIND, Note).text,
    ),
}


def deny_renames(monkeypatch, denied):
    """As Windows does while a file is open elsewhere. It cannot exchange two names either."""

    def rename(source, target, real=os.replace):
        if denied(os.path.basename(source), os.path.basename(target)):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        real(source, target)

    monkeypatch.setattr(os, "rename", rename)
    monkeypatch.setattr(os, "replace", rename)
    monkeypatch.setattr(files, "_exchange", lambda *_: False)
    monkeypatch.setattr(lock, "RETRY_SECONDS", (0,) * len(lock.RETRY_SECONDS))


@pytest.mark.parametrize(("write", "read"), WRITERS.values(), ids=WRITERS)
def test_a_rename_that_is_denied_for_a_while_is_retried(tmp_path, monkeypatch, write, read):
    attempts = iter(range(1, 1000))
    deny_renames(monkeypatch, lambda *_: next(attempts) % 4)
    for text in ("old", "new"):
        write(tmp_path / "out", text)
        assert read(tmp_path / "out") == text and os.listdir(tmp_path) == ["out"]


@pytest.mark.parametrize(("write", "read"), WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize("held", ["out", ".hmmasr-draft-out"])
@pytest.mark.parametrize("can_copy", [True, False])
def test_a_rename_that_is_denied_for_good_loses_neither_result(tmp_path, monkeypatch, write, read, held, can_copy):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(tmp_path / "out", "old")
    deny_renames(monkeypatch, lambda *names: held in names)
    if not can_copy:
        monkeypatch.setattr(shutil, "copy", full_disk)
        monkeypatch.setattr(shutil, "copytree", full_disk)
    kept = tmp_path / ("out-new" if can_copy else ".hmmasr-draft-out")
    with pytest.raises(HmmasrError, match=f"saved as .*{kept.name}"):
        write(tmp_path / "out", "new")
    assert (read(tmp_path / "out"), read(kept)) == ("old", "new")


CLOSED_ON_WINDOWS = """
import errno, io
class Closed(io.FileIO):
    def write(self, data):
        if os.path.sameopenfile(1, os.open(os.devnull, os.O_WRONLY)):
            return len(data)
        raise OSError(errno.EINVAL, "Invalid argument")
sys.stdout = io.TextIOWrapper(io.BufferedWriter(Closed(1, "w", closefd=False)))
"""


@pytest.mark.parametrize("line", ["--help", "recognize {gmm} {clip}"])
def test_a_closed_pipe_that_is_einval_is_a_quiet_exit(small, line):
    result = finish(start(*(word.format(**vars(small)) for word in line.split()), first=CLOSED_ON_WINDOWS))
    assert (result.returncode, result.stderr) == (1, "")


def test_the_null_device_gets_no_progress_though_it_claims_to_be_a_terminal(monkeypatch):
    with open(os.devnull, "w") as null:
        written = []
        null.isatty, null.write = lambda: True, written.append
        monkeypatch.setattr(sys, "stderr", null)
        assert list(Workers(quiet=False).map(abs, [-1, -2], "label")) == [1, 2] and not written


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_real_terminal_is_one():
    screen, line = os.openpty()
    with open(screen), open(line, "w") as stream:
        assert is_terminal(stream)


@pytest.mark.parametrize(
    ("own", "settings", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 16),
        ("0::/pod/job", {"pod/cpu.max": "250000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/docker/1f", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_a_container_gets_as_many_workers_as_its_quota_allows(tmp_path, monkeypatch, own, settings, expected):
    for name, text in {"own": own, **settings}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(jobs, "cores", cores.cores)  # which conftest.py has replaced
    assert Workers(jobs=None).jobs == expected


# Dask's own command on a machine of 16 cores, up to where it would start its workers. It connects to nothing.
COUNT_DASK_WORKERS = """
import os, sys
import dask.system
dask.system.CPU_COUNT = 16
from distributed.cli import dask_worker
threads = []
class Counted:
    def __init__(self, *_, nthreads, **__):
        threads.append(nthreads)
    def __await__(self):
        print(threads, flush=True)
        os._exit(0)
dask_worker.Nanny = Counted
dask_worker.main(sys.argv[1:])
"""


def test_the_dask_line_of_the_manual_gives_one_thread_a_worker():
    pytest.importorskip("distributed")
    (options,) = re.findall(r"(?m)^dask worker \S+ (.*)", "".join(blocks("docs/cluster.md", "(?:sh)?")))
    command = [sys.executable, "-c", COUNT_DASK_WORKERS, "tcp://127.0.0.1:1", *options.split()]
    assert subprocess.check_output(command, text=True, timeout=120).strip() == str([1] * 16)


SPURIOUS_MATMUL = """
import hmmasr, numpy as np
for module in ("hmmasr.emissions.gmm", "script"):
    exec("big @ big", {"__name__": module, "big": np.full((2, 2), 1e200)})
"""


def test_matmul_warnings_are_hidden_in_our_modules_and_not_in_the_users():
    stderr = subprocess.run([sys.executable, "-c", SPURIOUS_MATMUL], capture_output=True, text=True).stderr
    assert stderr.count("encountered in matmul") == 1
