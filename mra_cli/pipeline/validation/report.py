"""`mra validate --report`: what the scores alone do not show."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from mra_cli._version import __version__
from mra_cli.arrays import Floats, Integers
from mra_cli.model.predictive import SCORES
from mra_cli.pipeline.ingest.covering import output_grid
from mra_cli.pipeline.ingest.steps import Step
from mra_cli.pipeline.jobs.shared import NewFits
from mra_cli.pipeline.predict.canvas import make_canvas
from mra_cli.pipeline.predict.filling import check_size, fill_map
from mra_cli.pipeline.predict.predictor import Predictor
from mra_cli.pipeline.validation import diagnostics
from mra_cli.pipeline.validation.trials import Trial, pooled, score
from mra_cli.writers.charts import draw_charts
from mra_cli.writers.maps import Panel, draw_maps, sd_panel, unit_label
from mra_cli.writers.page import Page

log = logging.getLogger(__name__)

_BASELINE = "nearest neighbour"


class Report:
    """Shows the first configuration's map, and every configuration's scores."""

    def __init__(self, step: Step, fits: NewFits) -> None:
        engine = fits.job.engine
        self.scene = scene = fits.job.scene(step)
        self.grid = output_grid(fits.job.inputs)
        self.quantity = replace(scene.quantity, spans_decades=scene.is_log)
        self.length_unit = (
            "km" if scene.surface == "sphere" else self.grid.x.units or "coordinate units"
        )
        canvas = make_canvas(self.grid, scene, engine.config)
        check_size(canvas, 0)
        self.predictor = Predictor(scene, fits.or_alone(scene), engine)
        filled = fill_map(self.predictor, canvas, 0, 0)[0]
        values, sd = (self._image(filled.cells, own) for own in (filled.values, filled.field.sd()))
        self.panels = [
            Panel("Input", self._image(canvas.cells, canvas.means(scene.measured()))),
            Panel("Filled", values),
            sd_panel(sd, values, self.quantity),
        ]

    def _image(self, cells: Integers, values: Floats) -> Floats:
        image = np.full(len(self.grid.x) * len(self.grid.y), np.nan, np.float32)
        image[cells[cells >= 0]] = values[cells >= 0]
        return image.reshape(self.grid.shape)

    def write(self, trials: dict[str, list[Trial]], path: Path) -> None:
        """Write the page."""
        scene, first = self.scene, next(iter(trials.values()))
        page = Page(f"Validation of {self.quantity.title}")
        files = ", ".join(
            dict.fromkeys(Path(part.granule.label).name for part in scene.contributions)
        )
        page.paragraph(f"{self.quantity.name} from {files}, by mra {__version__}.")
        self._add_scores(page, trials)
        self._add_model(page, next(iter(trials)))
        for kind in score(first):
            self._add_holdout(page, kind, trials)
        if len(scene) > 1:
            self._add_variogram(page)
        page.write(path)
        log.info("Wrote %s", path)

    def _add_variogram(self, page: Page) -> None:
        page.section(
            "Variogram",
            "Half the mean squared difference between pairs of residuals from the trend. The "
            "fitted curve is what the model expects of the same pairs. The likelihood weighs the "
            "short distances most.",
        )
        variogram = diagnostics.variogram(self.predictor, self.length_unit)
        page.figure(draw_charts([variogram]), "The empirical and the fitted variogram")

    def _add_scores(self, page: Page, trials: dict[str, list[Trial]]) -> None:
        units = unit_label(self.quantity) or "the input's units"
        page.section(
            "Scores",
            f"Each split was refitted without its hidden pixels. Scores are in {units}, and lower "
            "is better, but coverage should be near 0.95 and bias near zero.",
        )
        tables = {name: score(own) for name, own in trials.items()}
        tables[_BASELINE] = score(next(iter(trials.values())), "nearest")
        rows = [
            [kind, name, *(table[kind][key] for key in SCORES)]
            for kind in tables[_BASELINE]
            for name, table in tables.items()
        ]
        page.table(["hold-out", "method", *SCORES], rows)

    def _add_model(self, page: Page, name: str) -> None:
        fit = self.predictor.fit
        page.section(
            "The map",
            f"{name}, from all {len(self.scene):,} observations of {self.scene.step.label}: "
            f"{fit.description}.",
        )
        page.figure(
            draw_maps(self.grid, self.quantity, self.panels),
            "The input, the fill and its standard deviation",
        )
        for text in ([fit.choice.reason] if fit.choice else []) + fit.warnings:
            page.paragraph(text)
        page.table(["parameter", "estimate"], fit.parameters.items())

    def _add_holdout(self, page: Page, kind: str, trials: dict[str, list[Trial]]) -> None:
        first = next(iter(trials.values()))
        trial = next(trial for trial in first if kind in trial.split.kinds)
        origin = f" The clouds are: {trial.split.origin}." if trial.split.origin else ""
        page.section(
            f"Hold-out: {kind}",
            f"The maps show the first split, and the charts all of them.{origin} Error bars hold "
            "if the calibration follows the diagonal.",
        )
        rows = trial.split.kinds[kind]
        cells = self.grid.locate(trial.split.test.sites.coordinates[rows])
        truth = trial.split.test.measured()[rows]
        errors = trial.predictive.centre()[rows] - truth
        panels = [
            Panel("Hidden values", self._image(cells, truth)),
            Panel("Prediction less truth", self._image(cells, errors), "error"),
        ]
        page.figure(
            draw_maps(self.grid, self.quantity, panels), f"The {kind} hold-out and its errors"
        )
        methods = {name: pooled(own, kind) for name, own in trials.items()}
        methods[_BASELINE] = pooled(first, kind, "nearest")
        charts = diagnostics.by_distance(methods, methods[_BASELINE].distances, self.length_unit)
        page.figure(draw_charts(charts), "Scores against distance")
        page.figure(draw_charts([diagnostics.calibration(methods)]), "Calibration")
