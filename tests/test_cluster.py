"""--scheduler, against a real Dask scheduler and two workers on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from hmmasr import cluster
from hmmasr.errors import HmmasrError, HmmasrWarning, warn
from hmmasr.jobs import Workers, sum_in_pairs
from tests.commands import PATIENCE, failure, finish, start, write
from tests.manual import ROOT
from tests.toys import files
from tests.workers import Heavy, check_calls

distributed = pytest.importorskip("distributed")

# Loaded by each worker. The first to open a file whose path holds the text of `trap` dies there, in mid-task.
TRAP = """
import os, signal, sys

def hook(event, arguments):
    if event == "open" and isinstance(arguments[0], str) and any(part in arguments[0] for part in (".npy", "shard-")):
        try:
            with open({trap!r}) as file:
                if file.read() not in arguments[0]:
                    return
            os.remove({trap!r})
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(hook)
"""


class Dask:
    def __init__(self, folder):
        self.folder, self.trap, self.workers = folder, folder / "trap", []
        write(folder / "trap.py", TRAP.format(trap=str(self.trap)))
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", folder / "scheduler.json")

    def connect(self):
        path, deadline = self.folder / "scheduler.json", time.monotonic() + PATIENCE
        while not (path.exists() and path.read_text().endswith("}")):
            assert self.scheduler.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(path.read_text())["address"]

    def alive(self):
        return sum(worker.poll() is None for worker in self.workers)

    def staff(self, count):
        options = ("--nthreads", 1, "--no-nanny", "--preload", self.folder / "trap.py", "--local-directory", ".")
        self.workers += [self._start("worker", self.address, *options) for _ in range(count - self.alive())]
        with distributed.Client(self.address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(count, PATIENCE)

    def _start(self, role, *arguments):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}  # for the functions of tests/workers.py
        return subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)


@contextmanager
def running(folder):
    dask = Dask(folder)
    try:
        dask.connect()
        yield dask
    finally:
        for process in (*dask.workers, dask.scheduler):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask")) as dask:
        yield dask


@pytest.fixture(scope="module")
def local(run, small, tmp_path_factory):
    """Each stage with relative paths, as the workers stand in another folder, and its results on this machine."""
    folder = tmp_path_factory.mktemp("local")
    stages = [
        ("extract", small.train, "--augment", 30, "-o", "feats"),
        ("train-hmm", "feats", "--mixtures", 2, "--iterations", 4, "-o", "model"),
        ("recognize", "model", "feats", "--format", "jsonl", "-o", "hyp.jsonl"),
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for stage in stages:
            run(*stage, "-j", 1)
    return stages, files(folder)


def test_a_cluster_gives_the_bytes_of_a_local_run_even_when_a_worker_is_killed(run, dask, local, tmp_path, monkeypatch):
    stages, expected = local
    for name, traps in (("calm", ("", "", "")), ("killed", ("000005-7.npy", "shard-1", "000009-3.npy"))):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        for stage, trap in zip(stages, traps, strict=True):
            dask.staff(2)
            if trap:
                write(dask.trap, trap)
            assert not run(*stage, "--scheduler", dask.address, "--quiet").output
            assert dask.alive() == (1 if trap else 2)
        assert files(tmp_path / name) == expected


def test_workers_get_a_function_once_and_send_back_one_sum_made_in_the_fixed_order(dask, monkeypatch):
    def task(number):
        if number % 100 == 7:
            warn(f"task {number}")
        if number == 300:
            raise HmmasrError("three hundred")
        return str(number)

    dask.staff(2)
    add, fetched, result = "({}+{})".format, [], distributed.Future.result
    with Workers(1, dask.address) as workers:
        calls = list(workers.map(Heavy(), range(20)))
        check_calls(calls, Heavy.packed)
        assert len({process for process, *_ in calls}) == 2
        monkeypatch.setattr(distributed.Future, "result", lambda future: fetched.append(future) or result(future))
        with pytest.warns(HmmasrWarning) as caught:
            assert workers.sum(task, range(203), add) == sum_in_pairs(add, range(203))
        assert [str(one.message) for one in caught] == ["task 7", "task 107"] and len(fetched) == 1
        with pytest.raises(HmmasrError, match="three hundred"):
            workers.sum(task, range(290, 330), add)


def test_the_other_commands_run_there_too(run, small, dask, tmp_path, monkeypatch):
    dask.staff(1)
    monkeypatch.chdir(small.test)
    remote = ("--scheduler", dask.address)
    for arguments in (
        ("recognize", small.gmm, ".", "--adapt", "--pattern", "{speaker}_{take}"),
        ("evaluate", ".", "--folds", 2, "--iterations", 2, "--json"),
    ):
        assert run(*arguments, *remote).stdout == run(*arguments, "-j", 1).stdout
    for name, options in (("here", ("-j", 1)), ("there", remote)):
        run("train-dtw", small.feats, "--templates", 2, "-o", tmp_path / name, *options)
    assert files(tmp_path / "here") == files(tmp_path / "there")
    assert "gone.wav" in run("recognize", small.gmm, write(tmp_path / "gone.wav", ""), *remote, status=3).stderr


def test_a_cluster_with_no_worker_is_reported(run, small, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_SECONDS", 0.1)
    with running(tmp_path) as empty:
        message = failure(run("recognize", small.gmm, small.clip, "--scheduler", empty.address, status=1))
    assert f"dask worker {empty.address}" in message


def test_an_unreachable_scheduler_gives_one_message(small, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and never listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        hasty = "from hmmasr import cluster; cluster.CONNECT_SECONDS = 0.5"
        result = finish(start("train-hmm", small.feats, "-o", tmp_path / "model", "--scheduler", address, first=hasty))
    assert result.returncode == 1 and f"no Dask scheduler answers at {address}" in failure(result)
    assert len(result.stderr.splitlines()) == 1 and os.listdir(tmp_path) == []


def test_without_the_extra_the_message_gives_the_install_command(run, small, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '".[cluster]"' in failure(run("recognize", small.gmm, small.clip, "--scheduler", "unused", status=1))
