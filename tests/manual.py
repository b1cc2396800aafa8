"""Reads the commands out of the manual, and runs them as a reader would."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from hmmasr.cli.main import cli

ROOT = Path(__file__).parents[1]
# Stands in for the command in bash. It sends its folder and arguments to the test, and waits for the exit status.
RELAY = """
hmmasr() {{
  if [ -p /dev/stdin ] || [ "$BASH_SUBSHELL" != 0 ]; then command hmmasr "$@"; return; fi
  printf '%s\\0' "$PWD" "$@" > {folder}/call
  echo >&{calls}
  read -r status <&{replies}
  cat {folder}/stdout
  cat {folder}/stderr >&2
  return "$status"
}}
"""


def blocks(page, language="sh"):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def checkout(folder):
    """A stand-in for a fresh clone, so that nothing is written into the real one."""
    for name in ("Makefile", "recipes", "data", "tests", "hmmasr", "pyproject.toml", "README.md", "LICENSE"):
        (folder / name).symlink_to(ROOT / name)
    return folder


def shell(script, folder, options=None, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "PYTEST"))}
    return subprocess.Popen(
        ["bash", "-e", "-c", script],
        cwd=folder,
        env=inherited | {"PATH": path} | variables,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        **{"stdout": subprocess.PIPE} | (options or {}),
    )


def run_script(script, folder, **variables):
    """The exit status and the output of a script for bash. Its plain `hmmasr` commands run in this process.

    That spares each the time to start, which is most of their time.
    """
    (calls_out, calls_in), (replies_out, replies_in) = os.pipe(), os.pipe()
    with tempfile.TemporaryDirectory() as name, open(calls_out, "rb") as calls, open(replies_in, "wb", 0) as replies:
        mail = Path(name)
        relay = RELAY.format(folder=shlex.quote(name), calls=calls_in, replies=replies_out)
        with open(mail / "printed", "wb") as printed:
            options = {"stdin": subprocess.DEVNULL, "stdout": printed, "pass_fds": (calls_in, replies_out)}
            process = shell(relay + script, folder, options, **variables)
        os.close(calls_in)
        os.close(replies_out)
        for _ in calls:
            place, *arguments = (mail / "call").read_text(encoding="utf-8").split("\0")[:-1]
            with contextlib.chdir(place):
                result = CliRunner().invoke(cli, arguments, env=variables, catch_exceptions=False)
            (mail / "stdout").write_bytes(result.stdout_bytes)
            (mail / "stderr").write_bytes(result.stderr_bytes)
            replies.write(b"%d\n" % result.exit_code)
        return process.wait(), (mail / "printed").read_text(encoding="utf-8")
