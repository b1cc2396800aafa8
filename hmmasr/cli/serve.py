import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from hmmasr import api
from hmmasr.cli import options
from hmmasr.errors import import_extra, some, warn
from hmmasr.serving.address import format_uri, is_local, listening_socket, parse_uri


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.option(
    "--uri",
    metavar="URI",
    default="tcp://127.0.0.1:10400",
    help="Where to listen: tcp://HOST:PORT or unix://PATH. Whoever can reach it may use it.",
)
@click.option(
    "--wake",
    "wake_words",
    metavar="WORD",
    multiple=True,
    show_default="every word",
    help="Offer this word as a wake word. Repeat it for several.",
)
@options.threshold
@click.option("--explain", is_flag=True, help="Say on standard error why each sound gave no word.")
@options.language
@options.quiet
def command(
    model_path: Path,
    uri: str,
    wake_words: tuple[str, ...],
    threshold: float | None,
    explain: bool,
    quiet: bool,
    **language: Any,
) -> None:
    """Serve the words of MODEL to Home Assistant and its satellites, as wake words and as speech to text.

    It speaks the Wyoming protocol, which has no authentication. Ctrl-C or SIGTERM stops it.

    \b
    Example:
      hmmasr serve model --wake computer
    """
    address = parse_uri(uri)
    import_extra("wyoming", "serve")
    from hmmasr.serving.server import Server
    from hmmasr.serving.service import Service
    from hmmasr.serving.session import Log

    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # until there is a server to stop
    click.get_current_context().call_on_close(lambda: signal.signal(signal.SIGTERM, previous))
    service = Service(api.load(model_path), model_path.resolve().name, wake_words, threshold, **language)
    log = Log(
        note=(lambda _: None) if quiet else _say,
        warn=lambda message: _say(f"Warning: {message}"),
        explain=_say if explain else None,
    )
    with listening_socket(address) as listening:
        server, bound = Server(listening, service, log), listening.getsockname()
        signal.signal(signal.SIGTERM, lambda *_: server.stop())
        if not is_local(bound):
            warn(
                f"{format_uri(bound)} is open to other machines, and the Wyoming protocol has no authentication or "
                "encryption. Anyone who can reach it can use it, so keep it on a network that you trust."
            )
        log.note(f"Serving {model_path} on {format_uri(bound)}. Wake words: {some(service.wake_words)}. Ctrl-C stops.")
        server.run()


def _say(message: object) -> None:
    with suppress(OSError):  # a log that nobody reads any more is no reason to drop a client
        click.echo(message, err=True)
