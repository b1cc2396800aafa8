"""Accepts clients, and serves each on a thread of its own.

A thread reads its client's next message only when it has dealt with the last. So a client that sends faster than we
recognize waits in its own socket, holds no memory here, and delays nobody else.
"""

import socket
import threading
import time
from contextlib import suppress

from hmmasr import limits
from hmmasr.errors import HmmasrError
from hmmasr.serving.address import format_uri
from hmmasr.serving.connection import Connection
from hmmasr.serving.service import Service
from hmmasr.serving.session import Log, Session

POLL_SECONDS = 0.2  # how soon `stop` takes effect
PARTING_SECONDS = 5.0  # how long the end waits for recognitions that are under way


class Server:
    def __init__(self, listening: socket.socket, service: Service, log: Log) -> None:
        self._listening, self._service, self._log = listening, service, log
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._stopping = False

    def run(self) -> None:
        """Serve until `stop` is called, then hang up on every client."""
        self._listening.settimeout(POLL_SECONDS)
        try:
            while not self._stopping:
                self._accept()
        finally:
            self._stopping = True
            self._hang_up()

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True

    def _accept(self) -> None:
        try:
            client, address = self._listening.accept()
        except (TimeoutError, ConnectionError):
            return
        except OSError as error:  # such as no file descriptor left, which passes when a client leaves
            self._log.warn(f"cannot accept a client: {error}.")
            time.sleep(POLL_SECONDS)
            return
        log = self._log.about(format_uri(address).removeprefix("tcp://") if address else "a local client")
        if len(self._clients) >= limits.MAX_CLIENTS:
            reason = f"the server is at its limit of {limits.MAX_CLIENTS} clients"
            log.warn(f"dropped: {reason}.")
            with client:
                Connection(client).refuse(reason, linger=False)
            return
        self._clients[client] = thread = threading.Thread(target=self._serve, args=(client, log), daemon=True)
        thread.start()

    def _serve(self, client: socket.socket, log: Log) -> None:
        connection, session = Connection(client), Session(self._service, log)
        try:
            while not self._stopping and (event := connection.receive()):
                for answer in session.answer(event):
                    connection.send(answer)
        except OSError:
            pass  # it vanished, as Home Assistant does once it has its wake word
        except Exception as error:  # whatever one client sets off, the others go on
            reason = str(error).rstrip(".") if isinstance(error, HmmasrError) else f"internal error: {error!r:.200}"
            log.warn(f"dropped: {reason}.")
            connection.refuse(reason)
        finally:
            del self._clients[client]
            client.close()

    def _hang_up(self) -> None:
        clients, deadline = self._clients.copy(), time.monotonic() + PARTING_SECONDS
        for client in clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
        for thread in clients.values():
            thread.join(max(0.0, deadline - time.monotonic()))
