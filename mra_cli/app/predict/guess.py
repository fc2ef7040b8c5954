"""A scene's first guess at any places, from its history and its covariates."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mra_cli.app.ingest.scene import Scene
from mra_cli.app.stored.fitted_model import SeriesModel
from mra_cli.arrays import Floats
from mra_cli.data.raster import interpolated
from mra_cli.data.sites import Sites
from mra_cli.model.background import Background

_CENTRING_PLACES = 2000  # at which a covariate's mean is taken


class Guessed(NamedTuple):
    """The first guess, the factor on the sd of what it leaves, and cues to how good it is."""

    offset: Floats
    envelope: Floats
    cues: dict[str, Floats]


class FirstGuess:
    """Adds up the parts once, with a series' weights (eq. 27)."""

    def __init__(self, scene: Scene, model: SeriesModel) -> None:
        assert scene.history
        self.scene, self.model, self.grid = scene, model, scene.history.grid
        self.background = Background.of(scene.history)
        self.image = np.zeros(self.grid.shape, np.float32)
        for name, part in self.background.parts():
            self.image += np.float32(model.weights[name]) * part

    def at(self, sites: Sites) -> Guessed:
        """Look it up, with its envelope (eq. 28)."""
        model, cues = self.model, self.background.cues
        images = [self.image, *(cues[name] for name in ("spread", "count", "staleness", "front"))]
        guess, spread, count, staleness, front = interpolated(self.grid, images, sites.coordinates)
        offset = self.background.level + guess.astype(float)
        for name, values in covariate_parts(self.scene, sites):
            offset += model.weights[name] * values
        # A cell that one day saw has no spread of its own to show.
        trust = np.maximum(count - 1, 0) / (count + 1)
        relative = 1 + trust * (spread / model.usual_spread - 1)
        return Guessed(
            offset,
            np.sqrt(relative),
            {
                "spread": np.log(relative),
                "staleness": staleness - np.float32(0.5),
                "unseen": 1 / (1 + count),
                "front": np.log(0.25 + front / model.usual_front),
            },
        )


def departures(scene: Scene, guess: FirstGuess) -> tuple[Scene, Floats]:
    """Return a scene of what the first guess leaves, and the envelope at its rows."""
    offset, envelope, _ = guess.at(scene.sites)
    return replace(scene, values=scene.values - offset, covariates=()), envelope.astype(float)


def covariate_parts(scene: Scene, sites: Sites) -> Iterator[tuple[str, Floats]]:
    """Yield each covariate less its mean, since the first guess has a level already."""
    for number, covariate in enumerate(scene.covariates, 1):
        assert scene.history
        mean = covariate(Sites.at(scene.history.sample(_CENTRING_PLACES))).mean()
        yield f"covariate {number}", covariate(sites) - mean
