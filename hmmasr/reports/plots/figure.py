"""What every plot shares: the style, labels that stay text, and writing the file. No display is involved."""

import io
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hmmasr.errors import UsageError, import_extra, some, warn
from hmmasr.store.files import write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

# Each format's metadata, less the date, so that the same plot gives the same file.
FORMATS: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#777777"  # told apart with any colour vision
PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9")  # likewise
FONT = "DejaVu Sans"  # comes with matplotlib
WIDTH = 8.0  # inches
DPI = 100
STYLE = {
    "text.parse_math": False,  # $x$ is a label, not a formula
    "svg.fonttype": "none",
    "svg.hashsalt": "hmmasr",
    "pdf.fonttype": 42,
    "font.family": [FONT, "sans-serif"],
    "font.size": 9,
    "figure.titlesize": 11,
    "figure.figsize": (WIDTH, 3.4),
    "figure.constrained_layout.use": True,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "image.origin": "lower",
    "image.aspect": "auto",
    "agg.path.chunksize": 10_000,
}


@contextmanager
def new_figure() -> Iterator[Figure]:
    """An empty figure. Draw on it and save it within the block, where the style holds."""
    style = import_extra("matplotlib.style", "plot")
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # `save` tells
        yield import_extra("matplotlib.figure", "plot").Figure()


def label(text: str | Path, most: int = 40) -> str:
    """A word or the end of a path, cut to `most` characters, and without those that an SVG file cannot hold."""
    text = "/".join(text.parts[-2:]).replace("//", "/") if isinstance(text, Path) else text
    shown = "".join("?" if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    return shown if len(shown) <= most else f"{shown[: most // 2]}…{shown[1 - most // 2 :]}"


def shades(name: str) -> Any:
    """A colour map of few enough steps to read a value off the bar, which also keeps files small."""
    from matplotlib import colormaps

    return colormaps[name].resampled(15)


def format_of(path: Path) -> str:
    if (format := path.suffix[1:].lower()) not in FORMATS:
        raise UsageError(f"{path}: the name chooses the format. End it in .png, .svg or .pdf.")
    return format


def save(figure: Figure, path: Path, dpi: int) -> None:
    format, data = format_of(path), io.BytesIO()
    if (missing := _choose_fonts(figure)) and format != "svg":
        warn(
            f"no installed font has {some(sorted(missing))}, so {path} shows boxes for them. "
            "Install a font for that script, or write an .svg, which leaves the text to the viewer."
        )
    figure.savefig(data, format=format, dpi=dpi, metadata=FORMATS[format])
    write_file(path, _with_palette(data) if format == "png" else data.getvalue())


def _with_palette(png: io.BytesIO) -> bytes:
    """Our plots have few colours, and a palette makes the file much smaller."""
    from PIL import Image  # matplotlib requires it

    smaller = io.BytesIO()
    with Image.open(png) as image:
        reduced = image.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
        reduced.save(smaller, "png", dpi=image.info["dpi"])
    return smaller.getvalue()


def _choose_fonts(figure: Figure) -> set[str]:
    """Fall back on installed fonts for the characters that ours lacks. Returns those that none has."""
    from matplotlib import font_manager, text

    texts = figure.findobj(text.Text)
    missing = {c for one in texts for c in one.get_text() if c.isprintable() and not c.isascii()}
    families = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != FONT, font.fname)):
        if missing and font.style == "normal" and font.weight == 400 and not font.name.startswith("Last"):  # Resort
            try:
                known = font_manager.get_font(font.fname).get_charmap()
            except (OSError, RuntimeError):
                continue
            if found := {c for c in missing if ord(c) in known}:
                families.append(font.name)
                missing -= found
    for one in texts:
        one.set_fontfamily(list(dict.fromkeys([FONT, *families, "sans-serif"])))
    return missing
