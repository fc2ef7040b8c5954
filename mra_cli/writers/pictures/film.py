"""A figure's successive states, as an animated GIF."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib import colors
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mra_cli.atomic import replacing
from mra_cli.writers.pictures.figures import STYLE
from mra_cli.writers.pictures.ground import LAND
from mra_cli.writers.pictures.maps import Scales

DPI = 90
_GREYS = 15  # for text and lines, of a GIF's 256 colours


def write_film(path: Path, states: Iterable[Figure], scales: Scales, fps: float) -> None:
    """Write a frame for each state, all with one palette, so that a colour keeps its meaning."""
    with replacing(path) as partial, mpl.rc_context(STYLE):
        frames = _frames(states, _palette(scales))
        next(frames).save(
            partial,
            "GIF",
            save_all=True,
            append_images=frames,
            duration=round(1000 / fps),
            loop=0,
            optimize=False,
        )


def _frames(states: Iterable[Figure], palette: Image.Image) -> Iterator[Image.Image]:
    canvas = None
    for figure in states:
        if canvas is None:
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            figure.set_layout_engine("none")  # so that no map moves between frames
            box = figure.get_tightbbox().padded(0.1).transformed(figure.dpi_scale_trans)
            width, height = canvas.get_width_height()
            crop = (
                max(box.x0, 0),
                max(height - box.y1, 0),
                min(box.x1, width),
                min(height - box.y0, height),
            )
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]).crop(crop)
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)


def _palette(scales: Scales) -> Image.Image:
    """The first scale, which is the values', gets the most colours."""
    room = 256 - _GREYS - 1
    counts = [room] if len(scales) == 1 else [room * 2 // 3, room // 3]
    parts = [np.linspace((0, 0, 0), (1, 1, 1), _GREYS), colors.to_rgba_array(LAND)[:, :3]]
    for scale, count in zip(scales.values(), counts, strict=True):
        parts.append(scale.palette(np.linspace(0, 1, count))[:, :3])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * np.concatenate(parts)).astype(np.uint8).tobytes())
    return palette
