"""The notice that goes wherever an encoder's weights go."""

from pathlib import Path

MOST_BYTES = 100_000  # of a licence file

WHISPER = """\
Whisper is the work of OpenAI, who release its code and weights under the MIT licence below
(https://github.com/openai/whisper). Their model cards on Hugging Face name the Apache License 2.0
(https://www.apache.org/licenses/LICENSE-2.0).

MIT License

Copyright (c) 2022 OpenAI

Permission is hereby granted, free of charge, to any person obtaining a copy
of this software and associated documentation files (the "Software"), to deal
in the Software without restriction, including without limitation the rights
to use, copy, modify, merge, publish, distribute, sublicense, and/or sell
copies of the Software, and to permit persons to whom the Software is
furnished to do so, subject to the following conditions:

The above copyright notice and this permission notice shall be included in all
copies or substantial portions of the Software.

THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR
IMPLIED, INCLUDING BUT NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY,
FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE
AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER
LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE
SOFTWARE.
"""


def notice(source: str, folder: Path) -> str:
    """Whisper's licence, and then any licence or notice that lies beside the weights in `folder`."""
    opening = (
        f"This folder holds weights of the Whisper model {source}: the first blocks of its encoder,\n"
        "rearranged and stored as float16.\n"
    )
    files = sorted(file for name in ("LICEN[CS]E*", "NOTICE*") for file in folder.glob(name) if file.is_file())
    own = [f"{file.name}:\n{file.read_bytes()[:MOST_BYTES].decode(errors='replace')}" for file in files]
    return "\n".join([opening, WHISPER, *own])
