"""Draw a finished figure once, and save it as a PNG."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import putchunk

SIGNATURE = b"\x89PNG\r\n\x1a\n"
BITS, RGB, IN_METRES = 8, 2, 1
METRES_PER_INCH = 0.0254


def save_png(figure: Figure, path: Path, dpi: int, comment: str = "") -> None:
    """`comment` is in ASCII."""
    figure.set_dpi(dpi)
    reuse_ticks(figure)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # `savefig` would draw it twice
    picture = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    _write(picture, path, dpi, comment)


def comment_in(path: Path) -> str:
    with Image.open(path) as picture:
        return str(picture.info["Comment"])


def reuse_ticks(figure: Figure) -> None:
    """A layout works out each axis's ticks some twenty times. Do so only when the axis has moved.

    The figure must be finished: a later change of its ticks' style would go unseen.
    """
    insets = [inset for axes in figure.axes for inset in axes.child_axes]
    for axes in [*figure.axes, *insets]:
        for axis in (axes.xaxis, axes.yaxis):
            for name in ("_update_ticks", "_get_ticklabel_bboxes"):
                setattr(axis, name, _until_moved(axis, getattr(axis, name)))


def _until_moved(axis: Axis, work: Callable[..., Any]) -> Callable[..., Any]:
    last: dict[object, Any] = {}

    def reused(*arguments: object) -> Any:
        state = axis.axes.viewLim.bounds, axis.axes.bbox.bounds, axis.figure.dpi
        if state not in last:
            last.clear()
            last[state] = work(*arguments)
        return last[state]

    return reused


def _write(picture: Image.Image, path: Path, dpi: int, comment: str) -> None:
    """Pillow tries each of PNG's filters on each row. Flat colours pack better with none."""
    # Each row is padded with a zero, which PNG reads as the next row's filter.
    rows = memoryview(picture.tobytes("raw", "RGB", 3 * picture.width + 1))
    packer = zlib.compressobj(3)
    packed = packer.compress(b"\0") + packer.compress(rows[:-1]) + packer.flush()
    dots = round(dpi / METRES_PER_INCH)
    with path.open("wb") as file:
        file.write(SIGNATURE)
        putchunk(file, b"IHDR", struct.pack(">IIBB3x", *picture.size, BITS, RGB))
        putchunk(file, b"pHYs", struct.pack(">IIB", dots, dots, IN_METRES))
        putchunk(file, b"tEXt", b"Comment\0" + comment.encode("ascii"))
        putchunk(file, b"IDAT", packed)
        putchunk(file, b"IEND")
