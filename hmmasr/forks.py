"""Forked workers that take calls over pipes.

The standard library's pool takes longer to import and start than a short command takes to do its work. This one has no
threads: a worker holds one call at a time, and gets the next while the parent submits or waits.
"""

import os
import pickle
import select
import signal
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from io import BufferedReader, BufferedWriter
from typing import Any, NoReturn

from hmmasr.errors import HmmasrError


class WorkerDied(Exception):
    """A worker has gone, and its call with it."""


class Ticket:
    """Stands for one call. Once it has ended, `reply` is (whether it succeeded, its result or exception)."""

    reply: tuple[bool, Any] | None = None


@dataclass(eq=False, repr=False)
class _Worker:
    process: int
    calls: BufferedWriter
    replies: BufferedReader
    ticket: Ticket | None = None  # None while it is idle


class Forks:
    def __init__(self, count: int, set_up: Callable[[], None]) -> None:
        """Each of `count` workers runs `set_up` first, which must see to it that it ends if its parent is killed."""
        self._workers: dict[int, _Worker] = {}  # by the descriptor of their replies
        self._waiting: deque[tuple[Ticket, bytes]] = deque()
        self._poll = select.poll()
        try:
            for _ in range(count):
                self._fork(set_up)
        except OSError:
            self.stop()
            raise

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Ticket:
        ticket = Ticket()
        self._waiting.append((ticket, pickle.dumps((function, argument), pickle.HIGHEST_PROTOCOL)))
        self._exchange(wait=False)
        return ticket

    def result(self, ticket: Ticket) -> Any:
        """What the call returned. What it raised is raised here."""
        self._exchange(wait=False)
        while ticket.reply is None:
            if not any(worker.ticket for worker in self._workers.values()):  # it was given to workers since stopped
                raise WorkerDied
            self._exchange(wait=True)
        succeeded, value = ticket.reply
        if not succeeded:
            raise value
        return value

    def stop(self, failed: bool = False) -> None:
        """End the workers now. Failed or not, nobody will read what they are working on."""
        workers, self._workers = self._workers.values(), {}
        for worker in workers:
            with suppress(ProcessLookupError):
                os.kill(worker.process, signal.SIGKILL)
            with suppress(BrokenPipeError):
                worker.calls.close()
            worker.replies.close()
        for worker in workers:
            with suppress(ChildProcessError):  # a program that ignores SIGCHLD has none to wait for
                os.waitpid(worker.process, 0)

    def _exchange(self, wait: bool) -> None:
        """Take the replies that have arrived, and give each idle worker a call."""
        try:
            for descriptor, _ in self._poll.poll(None if wait else 0):
                worker = self._workers[descriptor]
                reply = _receive(worker.replies)
                if reply is None or worker.ticket is None:
                    raise WorkerDied
                ticket, worker.ticket = worker.ticket, None
                self._occupy(worker)
                ticket.reply = pickle.loads(reply)
            for worker in self._workers.values():
                self._occupy(worker)
        except BrokenPipeError as error:
            raise WorkerDied from error

    def _occupy(self, worker: _Worker) -> None:
        if self._waiting and worker.ticket is None:
            worker.ticket, call = self._waiting.popleft()
            _send(worker.calls, call)

    def _fork(self, set_up: Callable[[], None]) -> None:
        (calls_out, calls_in), (replies_out, replies_in) = os.pipe(), os.pipe()
        process = os.fork()
        if not process:
            _serve(calls_out, replies_in, set_up)
        os.close(calls_out)
        os.close(replies_in)
        self._workers[replies_out] = _Worker(process, open(calls_in, "wb"), open(replies_out, "rb"))  # noqa: SIM115
        self._poll.register(replies_out, select.POLLIN)


def _serve(calls: int, replies: int, set_up: Callable[[], None]) -> NoReturn:
    """A worker's whole life. It never returns, or it would go on to run its parent's code."""
    try:
        set_up()
        with open(calls, "rb") as incoming, open(replies, "wb") as outgoing:
            while (call := _receive(incoming)) is not None:
                _send(outgoing, _answer(call))
    finally:
        os._exit(1)


def _answer(call: bytes) -> bytes:
    try:
        function, argument = pickle.loads(call)
        return pickle.dumps((True, function(argument)), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        if not isinstance(error, HmmasrError):
            import traceback

            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return pickle.dumps((False, error))


def _send(pipe: BufferedWriter, message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: BufferedReader) -> bytes | None:
    """The next message, or None if the other side has gone."""
    size = int.from_bytes(pipe.read(8))
    message = pipe.read(size)
    return message if len(message) == size > 0 else None
