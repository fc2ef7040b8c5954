"""`mra validate --report`: what the scores alone do not show."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from mra_cli._version import __version__
from mra_cli.app import paths
from mra_cli.app.ingest.covering import output_grid
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.fits import NewFits
from mra_cli.app.jobs.shared import Summary
from mra_cli.app.maps.canvas import make_canvas
from mra_cli.app.maps.filling import check_size, predicted_map, well_known
from mra_cli.app.validation import diagnostics
from mra_cli.app.validation.tables import NEAREST, rival_rows, score_rows
from mra_cli.app.validation.trials import Trial, pooled, score
from mra_cli.app.validation.verdict import TESTED_ON, tested_kinds, verdict
from mra_cli.arrays import Floats, Integers
from mra_cli.data.predictive import RIVAL_SCORES
from mra_cli.writers.page import Page
from mra_cli.writers.pictures.charts import draw_charts
from mra_cli.writers.pictures.maps import Panel, draw_maps, sd_panel

log = logging.getLogger(__name__)

_LEAST_TO_MAP = 10  # values
_SCORE_MEANINGS = {
    "n": "The number of values that were predicted without being seen.",
    "RMSPE": "The root mean squared prediction error: the size of a typical miss. Large misses "
    "count the most. Lower is better.",
    "MAE": "The mean absolute error: the average miss, whichever its sign. Lower is better.",
    "bias": "The mean of prediction less truth. It should be near zero, and is positive if the "
    "fill is too high.",
    "CRPS": "The continuous ranked probability score, which judges the value and its error bar "
    "together. It is the best single number for comparing methods. Lower is better.",
    "interval score": "The width of the 95% interval, plus a penalty for each value outside it. "
    "Lower is better.",
    "coverage": "The share of values inside their 95% intervals. It should be near 0.95. Less "
    "means that the error bars are too narrow, and more that they are too wide.",
}
_HOLDOUT_MEANINGS = {
    "truth": "The maps were made from all the data, and are compared with the true values.",
    "clouds": "Pixels were hidden in the shapes of clouds, which is most like real use.",
    "areal": "Whole boxes were hidden, which tests the fill far from any data.",
    "random": "Single pixels were hidden. That is the easiest test, and mostly measures the noise.",
}


class Report:
    """Shows the first configuration's map, and every configuration's scores."""

    def __init__(self, step: Step, fits: NewFits, truth: Path | None = None) -> None:
        self.truth, self.files = (
            truth,
            paths.listed(granule.label for granule in fits.job.inputs.mapped),
        )
        config = fits.job.config
        self.scene = scene = fits.job.scene(step)
        self.grid = output_grid(fits.job.inputs)
        self.quantity = replace(scene.quantity, spans_decades=scene.is_log)
        self.length_unit = (
            "km" if scene.surface == "sphere" else self.grid.x.units or "coordinate units"
        )
        canvas = make_canvas(self.grid, scene, config)
        check_size(canvas, 0)
        self.fit = fits.or_alone(scene)
        self.posterior = fits.job.modeller.condition(scene, self.fit)
        filled = well_known(predicted_map(self.posterior, canvas, config.output), config.output)
        values, sd = (
            self._image(filled.cells, layer) for layer in (filled.values, filled.field.sd())
        )
        self.panels = [
            Panel("Input", self._image(canvas.cells, canvas.means(scene.measured()))),
            Panel("Filled", values),
            sd_panel(sd, values, self.quantity),
        ]

    def _image(self, cells: Integers, values: Floats) -> Floats:
        image = np.full(len(self.grid.x) * len(self.grid.y), np.nan, np.float32)
        image[cells[cells >= 0]] = values[cells >= 0]
        return image.reshape(self.grid.shape)

    def write(self, trials: dict[str, list[Trial]], rivals: list[Summary], path: Path) -> None:
        """Write the page."""
        scene, first = self.scene, next(iter(trials.values()))
        page = Page(f"Validation of {self.quantity.title}")
        against = f" against {self.truth.name}" if self.truth else ""
        page.paragraph(f"{self.quantity.name} from {self.files}{against}, by mra {__version__}.")
        page.section("Verdict", *verdict(trials, rivals))
        self._add_scores(page, trials)
        if rivals:
            self._add_rivals(page, rivals)
        for kind in tested_kinds(first):
            self._add_holdout(page, kind, trials)
        self._add_model(page, next(iter(trials)))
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
        variogram = diagnostics.variogram(self.posterior, self.length_unit)
        page.figure(draw_charts([variogram]), "The empirical and the fitted variogram")

    def _add_scores(self, page: Page, trials: dict[str, list[Trial]]) -> None:
        units = self.quantity.unit_label or "the input's units"
        page.section(
            "Scores",
            f"Errors are in {units}. The nearest neighbour is a yardstick, which simply copies the "
            "nearest pixel.",
        )
        tables = {
            name: score(configuration_trials) for name, configuration_trials in trials.items()
        }
        rows = score_rows(tables, score(next(iter(trials.values())), "nearest"))
        page.table(["hold-out", "method", *_SCORE_MEANINGS], rows)
        page.definitions(_SCORE_MEANINGS)

    def _add_rivals(self, page: Page, rivals: list[Summary]) -> None:
        page.section(
            "Other products",
            "Each is scored on the true values that it has a value for, and so are our maps beside "
            "it. The last column is the error's standard deviation, which leaves out the bias.",
        )
        page.table(["method", *RIVAL_SCORES], rival_rows(rivals))

    def _add_model(self, page: Page, name: str) -> None:
        fit = self.fit
        page.section(
            "The map",
            f"{name}, from all {len(self.scene):,} observations of {self.scene.step.label}: "
            f"{fit.description}.",
        )
        page.figure(
            draw_maps(self.grid, self.quantity, self.panels),
            "The input, the fill and its standard deviation",
        )
        for text in ([fit.choice.reason] if fit.choice else []) + fit.offset_lines() + fit.warnings:
            page.paragraph(text)
        page.table(["parameter", "estimate"], fit.parameters.items())

    def _add_holdout(self, page: Page, kind: str, trials: dict[str, list[Trial]]) -> None:
        first = next(iter(trials.values()))
        trial = next(trial for trial in first if kind in trial.split.kinds)
        origin = f" Their source: {trial.split.origin}." if trial.split.origin else ""
        page.section(TESTED_ON[kind].capitalize(), _HOLDOUT_MEANINGS[kind] + origin)
        units = self.quantity.unit_label or "the input's units"
        stations = diagnostics.station_series(first, units) if kind == "truth" else {}
        for name, chart in stations.items():
            page.figure(
                draw_charts([chart], f"At {name}", 9.0), f"The readings and the fill at {name}"
            )
        if np.count_nonzero(trial.split.kinds[kind]) >= _LEAST_TO_MAP and not stations:
            self._add_errors(page, trial, kind)
        methods = {
            name: pooled(configuration_trials, kind)
            for name, configuration_trials in trials.items()
        }
        methods[NEAREST] = pooled(first, kind, "nearest")
        page.paragraph(
            "On the left, good predictions lie near the dashed line. On the right, so do error "
            "bars that hold: below the line they are too narrow."
        )
        pair = [diagnostics.scatter(pooled(first, kind), units), diagnostics.calibration(methods)]
        page.figure(draw_charts(pair), "A scatter plot of the predictions, and their calibration")
        distances = methods[NEAREST].distances
        if not stations and (
            charts := diagnostics.by_distance(methods, distances, self.length_unit)
        ):
            page.paragraph(
                "Errors grow with the depth of a gap, and coverage should stay near 0.95."
            )
            page.figure(draw_charts(charts), "Scores against distance")

    def _add_errors(self, page: Page, trial: Trial, kind: str) -> None:
        rows = trial.split.kinds[kind]
        cells = self.grid.locate(trial.split.test.sites.coordinates[rows])
        truth, centre = trial.split.test.measured()[rows], trial.predictive.centre()[rows]
        errors = Panel("Prediction less truth", self._image(cells, centre - truth), "error")
        if self.scene.is_log:
            errors = Panel("Prediction over truth", self._image(cells, centre / truth), "ratio")
        panels = [Panel("True values", self._image(cells, truth)), errors]
        page.paragraph(
            f"The maps show the first split, of {trial.split.step.label}, and the charts all of "
            "them."
        )
        page.figure(
            draw_maps(self.grid, self.quantity, panels), f"The {kind} hold-out and its errors"
        )
