"""`listen` with --exec, --actions and the row formats, and the queue that runs the actions."""

import json
import os
import shlex
import signal
import sys

import pytest
import soundfile

from hmmasr.actions.runner import Action, Runner, windows_line
from hmmasr.actions.table import read_actions
from hmmasr.errors import HmmasrError, HmmasrWarning
from tests.commands import failure, table, write

WORDS = ["derecha", "adelante", "izquierda"]
posix = pytest.mark.skipif(os.name != "posix", reason="the commands are written for sh")


@pytest.fixture
def talk(speak, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("talk.wav", speak(0.5, "derecha", 0.7, "adelante", 1.2, "izquierda", 1)[0], 16000)
    return tmp_path / "talk.wav"


def lines(name):
    with open(name, encoding="utf-8") as file:
        return file.read().splitlines()


def test_every_format_holds_the_same_rows(run, model, talk):
    tsv = run("listen", model, talk).stdout
    assert [row["text"] for row in table(tsv)] == WORDS
    assert run("listen", model, talk, "--no-header").stdout == tsv.partition("\n")[2]
    objects = [json.loads(line) for line in run("listen", model, talk, "--format", "jsonl").stdout.splitlines()]
    assert objects == [{k: cell if k == "text" else float(cell) for k, cell in row.items()} for row in table(tsv)]


@posix
def test_actions_run_in_order_with_their_rows_values_and_are_finished_at_the_end(run, model, talk, tmp_path):
    write(tmp_path / "a.toml", "Derecha = 'sleep 0.3; echo slow >> log'\nizquierda = ['sh', '-c', 'echo list >> log']")
    log = r'printf "%s\t%s\t%s\t%s\n" $HMMASR_START $HMMASR_END "$HMMASR_TEXT" $HMMASR_CONFIDENCE >> log'
    rows = run("listen", model, talk, "--no-header", "--actions", "a.toml", "--exec", log).stdout.splitlines()
    assert lines("log") == ["slow", rows[0], rows[1], "list", rows[2]]


@posix
def test_listening_does_not_wait_for_an_action_nor_share_its_streams(start, model, talk):
    command = "cat; until [ -e go ]; do sleep 0.05; done; echo ran $HMMASR_TEXT"
    process = start("listen", model, "-", "--no-header", "--exec", command, "--action-timeout", 300)
    process.stdin.write(talk.read_bytes())
    process.stdin.close()
    assert [process.stdout.readline().decode().split("\t")[2] for _ in WORDS] == WORDS  # the first action still waits
    talk.with_name("go").touch()
    assert process.stderr.read().decode().splitlines() == [f"ran {word}" for word in WORDS]
    assert process.stdout.read() == b"" and process.wait() == 0


@posix
def test_an_action_that_fails_hangs_or_cannot_start_is_reported_and_the_rest_run(run, model, talk, tmp_path):
    write(tmp_path / "a.toml", "derecha = 'exit 7'\nadelante = 'sleep 600'\nizquierda = ['./missing']")
    options = ("--actions", "a.toml", "--exec", "echo $HMMASR_TEXT >> log", "--action-timeout", 1)
    failed, hung, missing = run("listen", model, talk, *options).stderr.splitlines()
    assert "'derecha'" in failed and "status 7" in failed
    assert "'adelante'" in hung and "after 1 s" in hung
    assert "'izquierda'" in missing and "./missing" in missing
    assert lines("log") == WORDS


@posix
def test_ctrl_c_stops_the_running_action_with_its_children_and_starts_no_other(start, model, talk):
    command = "trap '' TERM; sleep 600 & echo started >&2; wait"
    process = start("listen", model, talk, "--exec", command, "--action-timeout", 300)
    assert process.stderr.readline() == b"started\n"
    process.send_signal(signal.SIGINT)
    assert process.stderr.read() == b""  # the pipe ends only when `sleep` has let go of it too
    assert process.wait() == 130


@posix
def test_text_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = ["$(touch a)", "`touch b`; touch c", "\"; touch d; '", "-n * 开灯 atrás %s"]
    problems = []
    with Runner(problems.append) as runner:
        for text in texts:
            runner.submit(Action('printf "%s\\n" "$HMMASR_TEXT" >> log', {"HMMASR_TEXT": text}, "it"))
    assert lines("log") == texts and os.listdir() == ["log"] and not problems


@posix
def test_a_task_started_in_the_background_outlives_its_action(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with Runner(pytest.fail) as runner:
        runner.submit(Action(f"echo alive > {shlex.quote(str(tmp_path / 'pipe'))} &", {}, "it"))
    assert lines(tmp_path / "pipe") == ["alive"]


def test_a_list_runs_with_no_shell(tmp_path):
    code = "import sys; open(sys.argv[1], 'w').write(sys.argv[2])"
    with Runner(pytest.fail, 300) as runner:
        runner.submit(Action([sys.executable, "-c", code, str(tmp_path / "log"), "$HMMASR_TEXT"], {}, "it"))
    assert lines(tmp_path / "log") == ["$HMMASR_TEXT"]


def test_cmd_fills_in_the_text_only_after_it_has_parsed_the_line():
    assert windows_line("echo %hmmasr_text% %OS%", "cmd") == '"cmd" /d /v:on /s /c "echo !hmmasr_text! %OS%"'
    assert windows_line("echo hello!", "cmd") == '"cmd" /d /v:off /s /c "echo hello!"'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("heading", ["", "[actions]\r\n"])
def test_an_actions_file_as_people_save_it(tmp_path, encoding, heading):
    text = heading + "# mine\r\n\"Lights  On\" = 'a'\r\n\r\n'atra\u0301s' = ['b', 'c']\r\n007\xa0= 'd'\r\n"
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    actions = read_actions(tmp_path / "a.toml", ["lights on", "atrás", "007"])
    assert actions == {"lights on": "a", "atrás": ["b", "c"], "007": "d"}


def test_a_text_that_is_never_heard_is_named_with_the_nearest(tmp_path):
    path = write(tmp_path / "a.toml", "'ligths off' = 'a'\nstop = 'b'")
    with pytest.warns(HmmasrWarning, match="'ligths off'.*nearest is 'lights off'"):
        assert read_actions(path, ["lights on", "lights off", "stop"]) == {"stop": "b"}
    path = write(tmp_path / "a.toml", "'go lfet' = 'a'\n'Go right go' = 'b'")
    with pytest.warns(HmmasrWarning, match="'go lfet'.*nearest is 'go left'"):
        assert read_actions(path, ["go", "left", "right"], connected=True) == {"go right go": "b"}
    path = write(tmp_path / "a.toml", "'hall lights on' = 'a'")
    assert read_actions(path, ["hall", "lights on"], connected=True) == {"hall lights on": "a"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lights on = 'a'", "line 1.*Put quotes"),
        ("stop = “a”", "curly"),
        ('stop = "C:\\Users\\a.bat"', "single quotes"),
        ('stop = "C:\\tools\\run.bat"', "single quotes"),
        ("stop = 'a'\nstop = 'b'\n", "twice"),
        ("stop = 'a'\nStop = 'b'", "two actions"),
        ("stop = 3", "'stop' must be a command"),
        ("stop = []", "'stop' must be a command"),
        ("[stop]\nrun = 'a'", "'stop' must be a command"),
        ("stop = " + "[" * 5000, "nested"),
        ("# nothing", "no action"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_actions_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(HmmasrError, match=f"a.toml: .*{cause}"):
        read_actions(write(tmp_path / "a.toml", text), ["stop", "lights on"])


def test_a_missing_actions_file_stops_listen_before_any_row(run, model, talk):
    assert "none.toml" in failure(run("listen", model, talk, "--actions", "none.toml", status=1))
