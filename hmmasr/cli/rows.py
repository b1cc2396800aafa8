"""What `listen` does with a word that it heard: print its row, and run its actions."""

import functools
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import click

from hmmasr.actions.runner import TIMEOUT, Action, Runner
from hmmasr.actions.table import read_actions
from hmmasr.cli import options as shared
from hmmasr.decoding.task import Task
from hmmasr.listening.events import Heard
from hmmasr.textfile import format_row

COLUMNS = ("start", "end", "text", "confidence")


@dataclass(frozen=True)
class Output:
    """The values of `options`."""

    exec_command: str | None
    actions_file: Path | None
    action_timeout: float
    row_format: str
    no_header: bool


def _as_one_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Pass the options to the command together, as `output`."""

    @functools.wraps(command)
    def gathered(**chosen: Any) -> None:
        output = Output(**{field.name: chosen.pop(field.name) for field in fields(Output)})
        command(output=output, **chosen)

    return gathered


options = shared.together(
    click.option(
        "--exec",
        "exec_command",
        metavar="COMMAND",
        help="Run this for each row, with HMMASR_TEXT, HMMASR_CONFIDENCE, HMMASR_START and HMMASR_END set.",
    ),
    click.option(
        "--actions",
        "actions_file",
        type=shared.PATH,
        metavar="FILE.toml",
        help="Run the command that this file gives for each text.",
    ),
    click.option(
        "--action-timeout",
        type=shared.Number(0, min_open=True),
        default=TIMEOUT,
        metavar="SECONDS",
        help="Stop an action that takes longer.",
    ),
    click.option(
        "--format",
        "row_format",
        type=click.Choice(["tsv", "jsonl"]),
        default="tsv",
        help="Rows with tabs, or a JSON object a line.",
    ),
    click.option("--no-header", is_flag=True, help="Leave out the line of column names."),
    _as_one_argument,
)


class Rows:
    """Prints rows and runs their actions, inside a `with` block. Entering it prints the header."""

    def __init__(self, output: Output, task: Task) -> None:
        path = output.actions_file
        self._output = output
        self._by_text = read_actions(path, task.vocabulary, connected=task.acceptor is not None) if path else {}
        self._runner = Runner(_report, output.action_timeout)

    def __enter__(self) -> Self:
        if self._output.row_format == "tsv" and not self._output.no_header:
            _print(format_row(COLUMNS))
        self._runner.__enter__()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._runner.__exit__(failure)

    def write(self, row: Heard) -> None:
        values = (f"{row.start:.2f}", f"{row.end:.2f}", row.text, f"{row.confidence:.4f}")
        cells = dict(zip(COLUMNS, values, strict=True))
        if self._output.row_format == "jsonl":
            typed = {name: cell if name == "text" else float(cell) for name, cell in cells.items()}
            _print(json.dumps(typed, ensure_ascii=False))
        else:
            _print(format_row(values))
        variables = {f"HMMASR_{name.upper()}": cell for name, cell in cells.items()}
        commands = {"action": self._by_text.get(row.text), "--exec command": self._output.exec_command}
        for kind, command in commands.items():
            if command:
                self._runner.submit(Action(command, variables, f"the {kind} for {row.text!r} at {row.start:.2f} s"))


def _print(line: str) -> None:
    sys.stdout.write(line + "\n")
    sys.stdout.flush()


def _report(problem: str) -> None:
    click.echo(f"Warning: {problem}", err=True)
