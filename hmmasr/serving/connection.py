"""One client's socket as Wyoming events, read within limits of size and time."""

import socket
import time
from contextlib import suppress
from typing import BinaryIO, cast

from wyoming.error import Error
from wyoming.event import Event, read_event, write_event

from hmmasr import limits
from hmmasr.errors import HmmasrError

RECEIVE_BYTES = 1 << 16
LINGER_SECONDS = 1.0


class Refusal(HmmasrError):
    """The client broke the protocol or passed a limit. It is told why, and dropped."""


class Connection:
    """`read` and `readline` make this the file that the wyoming package parses.

    That package reads as many bytes as a message claims to have, and waits for them without end. So the limits are
    kept here, before any memory is spent.
    """

    def __init__(self, client: socket.socket) -> None:
        self._socket = client
        self._received = bytearray()
        self._deadline = 0.0

    def receive(self) -> Event | None:
        """The next event, or None when the client has hung up."""
        self._deadline = time.monotonic() + limits.MAX_IDLE_SECONDS
        try:
            event = read_event(cast(BinaryIO, self))
        except EOFError:
            return None
        except (AttributeError, KeyError, TypeError, RecursionError):  # JSON, but not of an event's shape
            event = None
        if event is None or not isinstance(event.type, str) or not isinstance(event.data or {}, dict):
            raise Refusal("this is not a Wyoming message")
        event.data = event.data or {}
        return event

    def send(self, event: Event) -> None:
        self._socket.settimeout(limits.MAX_IDLE_SECONDS)
        try:
            with self._socket.makefile("wb") as file:
                write_event(event, file)
        except TimeoutError as error:
            raise Refusal(f"it has read no answer for {limits.MAX_IDLE_SECONDS:g} s") from error

    def refuse(self, reason: str, linger: bool = True) -> None:
        """Tell the client why it is dropped, if it still listens."""
        self._deadline = time.monotonic() + LINGER_SECONDS
        self._socket.settimeout(LINGER_SECONDS)
        with suppress(OSError, EOFError, Refusal):
            with self._socket.makefile("wb") as file:
                write_event(Error(text=reason, code="refused").event(), file)
            self._socket.shutdown(socket.SHUT_WR)
            while linger:  # closing a socket with unread bytes resets it, and the client may lose the reason
                self._received.clear()
                self._receive_more()

    def readline(self) -> bytes:
        while (end := self._received.find(b"\n", 0, limits.MAX_HEADER_BYTES)) < 0:
            if len(self._received) >= limits.MAX_HEADER_BYTES:
                raise Refusal(f"a message's first line is over the limit of {limits.MAX_HEADER_BYTES >> 10} KiB")
            self._receive_more()
        return self.read(end + 1)

    def read(self, count: int) -> bytes:
        if count > limits.MAX_MESSAGE_BYTES:
            raise Refusal(
                f"a message is over the limit of {limits.MAX_MESSAGE_BYTES >> 20} MiB. Send audio in smaller chunks"
            )
        while len(self._received) < count:
            self._receive_more()
        data = bytes(self._received[:count])
        del self._received[:count]
        return data

    def _receive_more(self) -> None:
        # The deadline is for the whole message, so a client cannot keep its place by sending a byte now and then.
        remaining = self._deadline - time.monotonic()
        try:
            if remaining <= 0:
                raise TimeoutError
            self._socket.settimeout(remaining)
            data = self._socket.recv(RECEIVE_BYTES)
        except TimeoutError as error:
            raise Refusal(f"it was idle: no message for {limits.MAX_IDLE_SECONDS:g} s") from error
        if not data:
            raise EOFError
        self._received += data
