"""`input.outliers`: a scene without its gross outliers."""

import logging

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.config.schema import Config
from mra_cli.learn.outliers import outliers
from mra_cli.solvers.engine import Engine

log = logging.getLogger(__name__)


def without_outliers(scene: LoadedScene, config: Config, engine: Engine) -> LoadedScene:
    """Drop them, if the configuration asks, and count them."""
    if config.input.outliers is None or not len(scene):
        return scene
    is_outlier = outliers(scene, config.input.outliers, engine)
    lost = int(is_outlier.sum())
    log.info(
        "Dropped %s outliers, %.2f%% of the observations", f"{lost:,}", 100 * is_outlier.mean()
    )
    return scene.without(is_outlier, "outlier")
