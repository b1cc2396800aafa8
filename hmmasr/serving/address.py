"""Opens the socket that a URI names."""

import errno
import ipaddress
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from hmmasr.errors import HmmasrError, UsageError

Address = tuple[str, int] | Path  # a host and a port, or a Unix socket


def parse_uri(uri: str) -> Address:
    if uri.startswith("unix://") and (path := uri.removeprefix("unix://")) and hasattr(socket, "AF_UNIX"):
        return Path(path)
    try:
        parts = urlsplit(uri)
        if parts.scheme == "tcp" and parts.hostname and parts.port is not None:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise UsageError(f"--uri must be tcp://HOST:PORT, such as tcp://127.0.0.1:10400, or unix://PATH; not {uri!r}.")


def format_uri(address: tuple[str, int] | Path | str) -> str:
    """The URI of an address, or of what `getsockname` gives."""
    if not isinstance(address, tuple):
        return f"unix://{address}"
    host, port = address[:2]
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def is_local(bound: tuple[str, int] | str) -> bool:
    """Whether only this machine can reach the address that `getsockname` gives."""
    return not isinstance(bound, tuple) or ipaddress.ip_address(bound[0]).is_loopback


@contextmanager
def listening_socket(address: Address) -> Iterator[socket.socket]:
    try:
        opened = _open(address)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0  # negative when the host's name was not found
        if number == errno.EADDRINUSE:
            cause = "it is in use. Stop the program that has it, or choose another with --uri"
        elif number == errno.EADDRNOTAVAIL or number < 0:
            cause = "that is not an address of this machine. Check --uri"
        else:
            cause = f"{os.strerror(number) if number else error}. Choose another address with --uri"
        raise HmmasrError(f"cannot serve on {format_uri(address)}: {cause}.") from error
    try:
        with opened:
            yield opened
    finally:
        if isinstance(address, Path):
            address.unlink(missing_ok=True)


def _open(address: Address) -> socket.socket:
    if isinstance(address, tuple):
        return socket.create_server(address, family=socket.AF_INET6 if ":" in address[0] else socket.AF_INET)
    if address.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(address)) == errno.ECONNREFUSED:  # left by a server that was killed
                address.unlink()
    return socket.create_server(str(address), family=socket.AF_UNIX)
