"""Runs actions one after another on a thread of their own, so that the listening never waits for one."""

import os
import queue
import re
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple, Self

Command = str | list[str]  # a line for the system's shell, or a program and its arguments

TIMEOUT = 10.0  # seconds that an action may take, by default
GRACE = 1.0  # seconds between asking an action to end and killing it
POLL = 0.1  # seconds; how soon a running action notices Ctrl-C
STANDARD_ERROR = 2


class Action(NamedTuple):
    command: Command
    variables: Mapping[str, str]  # added to its environment
    name: str  # for messages


class Runner:
    """A queue of actions. Leaving the `with` block finishes those that wait; Ctrl-C abandons them.

    `report` gets a sentence about each action that fails or takes more than `timeout` seconds.
    """

    def __init__(self, report: Callable[[str], None], timeout: float = TIMEOUT) -> None:
        self._report, self._timeout = report, timeout
        self._waiting: queue.SimpleQueue[Action | None] = queue.SimpleQueue()
        self._abandoned, self._done = threading.Event(), threading.Event()

    def submit(self, action: Action) -> None:
        self._waiting.put(action)

    def __enter__(self) -> Self:
        threading.Thread(target=self._work, name="actions", daemon=True).start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None or issubclass(failure, Exception):
                self._waiting.put(None)
                while not self._done.wait(POLL):  # on Windows, Ctrl-C cannot interrupt an endless wait
                    pass
        finally:
            self._abandoned.set()
            self._waiting.put(None)
            self._done.wait()

    def _work(self) -> None:
        try:
            while (action := self._waiting.get()) and not self._abandoned.is_set():
                if problem := self._run(action):
                    with suppress(OSError):  # nobody reads the reports; the actions still matter
                        self._report(f"{action.name} {problem}")
        finally:
            self._done.set()

    def _run(self, action: Action) -> str | None:
        """Run one action to its end. The result says what went wrong, if anything did."""
        try:
            process = _start(action)
        except (OSError, ValueError) as error:
            return f"could not start: {error}."
        deadline = time.monotonic() + self._timeout
        while not self._abandoned.is_set() and time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                return _failure(process.wait(POLL))
        _stop(process)
        if self._abandoned.is_set():
            return None
        return (
            f"was still running after {self._timeout:g} s, and was stopped. "
            "Raise --action-timeout, or start a long task in the background."
        )


def _start(action: Action) -> subprocess.Popen[bytes]:
    command, shell = action.command, isinstance(action.command, str)
    if os.name == "nt" and isinstance(command, str):
        command, shell = windows_line(command, os.environ.get("COMSPEC", "cmd.exe")), False
    # The values are UTF-8 whatever the locale, as the rows are.
    variables = {name: os.fsdecode(value.encode()) for name, value in action.variables.items()}
    return subprocess.Popen(
        command,
        shell=shell,
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,  # ours may be the audio
        stdout=STANDARD_ERROR,  # ours holds only rows
        start_new_session=True,  # so that `_stop` reaches what the command started
    )


def windows_line(command: str, cmd: str) -> str:
    """The command line that runs `command` in cmd.exe.

    cmd pastes %NAME% into a line before it looks for & and |, which would let a word run as a command. It fills in
    !NAME! afterwards, so that form takes its place.
    """
    delayed, count = re.subn(r"%(HMMASR_TEXT)%", r"!\1!", command, flags=re.IGNORECASE)
    return f'"{cmd}" /d /v:{"on" if count else "off"} /s /c "{delayed}"'


def _failure(status: int) -> str | None:
    if status == 0:
        return None
    return f"failed with status {status}." if status > 0 else f"failed: signal {-status} ended it."


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End a process and all that it started."""
    if os.name == "nt":
        subprocess.run(["taskkill", "/f", "/t", "/pid", str(process.pid)], capture_output=True, check=False)
        return
    for number in (signal.SIGTERM, signal.SIGKILL):
        with suppress(OSError):  # it has ended already, or belongs to another user
            os.killpg(process.pid, number)
        with suppress(subprocess.TimeoutExpired):
            process.wait(GRACE)
