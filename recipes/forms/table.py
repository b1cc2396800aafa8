"""Print a Markdown table from the score files, named FORM.json, that compare each form with the clean clips."""

import json
import sys
from pathlib import Path

from recipes.forms.forms import FORMS
from recipes.support import markdown, run


def main() -> None:
    rows = []
    for file in map(Path, sys.argv[1:]):
        form, score = FORMS[file.stem], json.loads(file.read_bytes())
        kind = "lossless" if form.lossless else "lossy"
        rows.append((file.stem, form.title, kind, score["utterances"], f"{score['accuracy']:.2f}"))
    print(markdown(["row", "form", "kind", "clips", "same word as the clean clip %"], rows))


if __name__ == "__main__":
    run(main)
