"""Each test runs a script of its own: a process forks its workers only while it has one thread."""

import json
import os
import subprocess
import sys
import textwrap

import pytest

from hmmasr.jobs import Workers, chunks, sum_in_pairs
from tests.commands import PATIENCE, finish, start
from tests.manual import ROOT
from tests.toys import files
from tests.workers import check_calls

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
BOTH_WAYS = pytest.mark.parametrize("way", ["fork", "loky"])
PRELUDE = """
import json, os, signal, threading, time, warnings
from hmmasr.errors import HmmasrError, warn
from hmmasr.jobs import Workers
"""
A_THREAD = "import threading; threading.Thread(target=threading.Event().wait, daemon=True).start()\n"


def script(way, code, **options):
    code = PRELUDE + A_THREAD * (way == "loky") + textwrap.dedent(code)
    options |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, **options)


def test_one_job_or_one_task_starts_no_process():
    assert chunks("abcde", 2) == ["ab", "cd", "e"]
    for jobs, tasks in ((1, "abc"), (2, "a")):
        with Workers(jobs) as workers:
            assert set(workers.map(lambda _: os.getpid(), tasks)) == {os.getpid()}


@BOTH_WAYS
def test_results_warnings_and_errors_come_home_in_order(way):
    process = script(
        way,
        """
        MARK = []
        def task(number):
            time.sleep(0.2 * (number == 0))
            warn(f"task {number}")
            if number == 15:
                raise HmmasrError("fifteen")
            return number, os.getpid(), hasattr(__import__("__main__"), "MARK")

        results = []
        with warnings.catch_warnings(record=True) as caught, Workers(2) as workers:
            warnings.simplefilter("always")
            try:
                results.extend(workers.map(task, range(30)))
            except HmmasrError as error:
                print(json.dumps([results, [str(one.message) for one in caught], str(error)]))
            assert list(workers.map(abs, [-1, -2])) == [1, 2]
        """,
    )
    result = finish(process)
    assert (result.returncode, result.stderr) == (0, "")
    results, warned, error = json.loads(result.stdout)
    numbers, processes, forked = zip(*results, strict=True)
    assert numbers == tuple(range(15)) and error == "fifteen"
    assert warned[:15] == [f"task {number}" for number in range(15)]
    assert process.pid not in processes and set(forked) == {way == "fork"}


@BOTH_WAYS
def test_tasks_and_results_larger_than_a_pipe_and_two_maps_at_once(way):
    code = """
        with Workers(2) as workers:
            tasks = [bytes([letter]) * 300_000 for letter in b"abcdefghij"]
            pairs = zip(workers.map(bytes.upper, tasks), workers.map(len, tasks), strict=True)
            assert list(pairs) == [(task.upper(), len(task)) for task in tasks]
            try:
                list(workers.map(int, "1x"))
            except ValueError as error:
                print(error)
    """
    result = finish(script(way, code))
    assert (result.returncode, result.stderr) == (0, "") and "'x'" in result.stdout


@BOTH_WAYS
def test_a_worker_that_dies_is_reported(way):
    code = """
        try:
            with Workers(2) as workers:
                list(workers.map(os._exit, [1, 1, 1]))
        except HmmasrError as error:
            print(error)
    """
    result = finish(script(way, code))
    assert "--jobs 1" in result.stdout and "Traceback" not in result.stderr


@BOTH_WAYS
@pytest.mark.parametrize("ending", ["Ctrl-C", "kill"])
def test_no_worker_outlives_its_run(way, ending):
    code = """
        def task(_):
            os.write(1, b"working\\n")
            time.sleep(3600)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with Workers(2) as workers:
                list(workers.map(task, range(9)))
        except KeyboardInterrupt:
            pass
    """
    process = script(way, code, start_new_session=True)
    try:
        assert [process.stdout.readline() for _ in range(2)] == ["working\n"] * 2
        os.killpg(process.pid, 2) if ending == "Ctrl-C" else process.kill()
        stderr = process.communicate(timeout=PATIENCE)[1]  # the pipes stay open while a worker lives
    except BaseException:
        os.killpg(process.pid, 9)
        raise
    assert ending == "kill" or (process.returncode, stderr) == (0, "")


@BOTH_WAYS
def test_the_commands_give_the_same_bytes_on_several_workers(run, small, tmp_path, way):
    first = A_THREAD * (way == "loky")
    for name, arguments in {
        "feats": ("extract", small.train, "--augment", 30),
        "model": ("train-hmm", tmp_path / "1" / "feats", "--mixtures", 2, "--iterations", 3),
        "results/hyp": ("recognize", tmp_path / "1" / "model", tmp_path / "1" / "feats", "--format", "jsonl"),
    }.items():
        run(*arguments, "-o", tmp_path / "1" / name, "-j", 1)
        assert finish(start(*arguments, "-o", tmp_path / "3" / name, "-j", 3, first=first)).returncode == 0
    assert files(tmp_path / "3") == files(tmp_path / "1")


def test_sums_make_the_same_additions_however_the_items_are_cut_into_runs():
    add = "({}+{})".format
    assert sum_in_pairs(add, "abcdefg") == "(((a+b)+(c+d))+((e+f)+g))"
    for count in range(1, 70):
        for length in (2, 4, 16):
            runs = [sum_in_pairs(add, run) for run in chunks(range(count), length)]
            assert sum_in_pairs(add, runs) == sum_in_pairs(add, range(count))


@BOTH_WAYS
@pytest.mark.parametrize("room", [True, False])
def test_workers_add_in_the_fixed_order_and_get_a_large_function_once(way, room, tmp_path):
    code = f"""
        import tempfile
        tempfile.tempdir = {str(tmp_path if room else tmp_path / "missing")!r}
        from tests.workers import Heavy
        with Workers(3) as workers:
            calls = list(workers.map(Heavy(), range(40)))
            assert bool(os.listdir({str(tmp_path)!r})) == {room}
            print(json.dumps([calls, Heavy.packed, workers.sum(str, range(203), "({{}}+{{}})".format)]))
    """
    result = finish(script(way, code, cwd=ROOT))
    assert (result.returncode, result.stderr) == (0, "")
    calls, packed, total = json.loads(result.stdout)
    check_calls(calls, packed)
    assert total == sum_in_pairs("({}+{})".format, range(203)) and not os.listdir(tmp_path)
