"""Series to draw, and the dots and the text of a picture."""

import re
from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence

from tests import series


def frames(path):
    with Image.open(path) as film:
        return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(film)]


def texts(path):
    return re.findall(r"<!-- (.*?) -->", Path(path).read_text("utf-8"))


def levels(*values, **options):
    flat = {step: np.full(series.SHAPE, value, float) for step, value in enumerate(values)}
    return series.stack(steps=range(len(values)), changed=flat, **options)
