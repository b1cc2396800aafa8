"""The `hmmasr` command: finds a subcommand, runs it, and turns failures into a message and an exit status."""

import errno
import gc
import importlib
import os
import sys
import warnings
from functools import cache
from typing import Any

import click

from hmmasr.cli.mistakes.group import ExplainingGroup
from hmmasr.console import Output
from hmmasr.errors import SPURIOUS_WARNING, HmmasrError, HmmasrWarning, UsageError
from hmmasr.version import __version__

# The summaries stand here so that `hmmasr --help` imports no command.
SECTIONS = {
    "From recordings to a recognizer": {
        "record": "Record takes of each word from the microphone.",
        "train": "Train the most accurate recognizer we can, in one step.",
        "recognize": "Say which word each clip holds.",
        "listen": "Recognize words as they are spoken.",
        "serve": "Offer wake words and commands to Home Assistant.",
        "score": "Compare recognized words with the right ones.",
    },
    "Training stage by stage": {
        "extract": "Turn recordings into features.",
        "train-codebook": "Cluster feature vectors into a codebook.",
        "train-hmm": "Train hidden Markov models on features.",
        "train-dtw": "Make templates for dynamic time warping.",
        "train-lm": "Estimate an n-gram language model.",
    },
    "Working with a model": {
        "adapt": "Fit a model to a speaker from a few labelled clips.",
        "add": "Put new words into a model.",
        "remove": "Take words out of a model.",
        "tune": "Set the threshold of `listen` from a recording of your room.",
        "align": "Find the times of words and phones.",
    },
    "Measuring and looking": {
        "split": "Divide a corpus into training and test manifests.",
        "evaluate": "Cross-validate training on a corpus.",
        "sweep": "Compare the accuracy over a grid of options.",
        "quantize": "Print the codeword string of each clip.",
        "inspect": "Describe a corpus, features, a codebook or a model.",
        "plot": "Draw any stage of the pipeline.",
    },
    "Other toolkits": {
        "export-features": "Write features as HTK files or a Kaldi archive.",
        "import-features": "Read features from HTK files or a Kaldi archive.",
    },
}
# New objects between searches for cycles. We make few cycles, and Python's usual 700 slows long lists of clips.
IMPORTING, RUNNING = 1_000_000, 50_000
SUMMARIES = {name: summary for section in SECTIONS.values() for name, summary in section.items()}


class Commands(ExplainingGroup):
    """Loads `hmmasr.cli.NAME.command` only when NAME is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUMMARIES:
            return None
        command: click.Command = importlib.import_module(f"hmmasr.cli.{cmd_name.replace('-', '_')}").command
        command.name, command.short_help = cmd_name, SUMMARIES[cmd_name]
        if gc.get_threshold()[0] == IMPORTING:
            gc.freeze()  # modules live to the end, so no search for cycles need visit them
            gc.set_threshold(RUNNING)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, SUMMARIES))
        for title, section in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), summary) for name, summary in section.items()])

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HmmasrWarning)
            warnings.filterwarnings("ignore", SPURIOUS_WARNING, RuntimeWarning)
            show = cache(lambda text: click.echo(f"Warning: {text}", err=True))  # once, though every fold may say it
            warnings.showwarning = lambda message, *_, **__: show(str(message))
            try:
                try:
                    return super().invoke(ctx)
                finally:
                    sys.stdout.flush()
            except UsageError as error:
                raise click.UsageError(str(error)) from error
            except HmmasrError as error:
                raise click.ClickException(str(error)) from error
            except MemoryError as error:
                raise click.ClickException("out of memory. Try --jobs 1, or a smaller model.") from error
            except KeyboardInterrupt:
                ctx.exit(130)
            except OSError as error:
                if error.errno == errno.EPIPE:
                    raise  # Click leaves quietly
                raise click.ClickException(_describe(error)) from error


def _describe(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    remedy = " Free some space and run the command again." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
    return f"{place}{error.strerror or error}.{remedy}"


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="hmmasr")
def cli() -> None:
    """Turn a folder of recordings into a recognizer for those words.

    \b
    Example, with one subfolder of recordings a word:
      hmmasr train recordings -o model
      hmmasr recognize model clip.wav
    """


def main() -> None:
    # Set before NumPy loads: we spread work over processes, and idle BLAS threads only slow the start.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        if "numpy" not in sys.modules:
            os.environ[variable] = "1"
    # Once glibc has freed a block this large it keeps smaller ones for reuse, and arrays stop faulting in new pages.
    bytes(30 << 20)
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # closed by whoever started us
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: SIM115
    # Results are UTF-8 whatever the locale, as are the files that -o writes.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    sys.stdout, sys.stderr = Output(sys.stdout, "standard output"), Output(sys.stderr, "standard error")
    gc.set_threshold(IMPORTING)
    try:
        cli(prog_name="hmmasr")
    finally:
        gc.freeze()  # spares a last search of every object
