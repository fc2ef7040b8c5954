"""Where the configuration meets the statistics: learning a model, and conditioning it."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mra_cli.app.ingest.scene import LoadedScene
from mra_cli.app.ingest.series import Series
from mra_cli.app.ingest.steps import Step
from mra_cli.app.ingest.training_steps import best_seen, spread_out
from mra_cli.app.maps.surroundings import with_surroundings
from mra_cli.app.stored.fitted_model import FittedModel
from mra_cli.config.schema import Config
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.learn.fitting import Fit
from mra_cli.learn.folds import training_case
from mra_cli.learn.learning import FITTED_SCENES, learn, refit
from mra_cli.learn.specification import Specification
from mra_cli.model.posterior import Posterior
from mra_cli.model.tiling import is_tiled
from mra_cli.progress import report, stage
from mra_cli.solvers.engine import Engine, Purpose

log = logging.getLogger(__name__)

# Thin days too, since error bars must hold on those as well: a sixth of the series, within these.
_ORDINARY_DAYS = 12, 36
_BOXES = 10
_FURTHER_DAYS = 24  # stretches, of which the best-seen steps may teach the passes' errors too


@dataclass(frozen=True)
class Modeller:
    """A configuration, and the engine that computes for it."""

    config: Config
    engine: Engine

    @property
    def specification(self) -> Specification:
        config, options = self.config, self.config.covariance
        return Specification(
            family=None if options.family == "auto" else options.family,
            trend=None if config.trend == "auto" else config.trend,
            anisotropy=options.anisotropy,
            local_variance=None if options.local_variance == "auto" else options.local_variance,
            given=options.given(),
            fixed=frozenset(options.fixed),
            sample_size=None if config.compute.fit_sample == "all" else config.compute.fit_sample,
        )

    def surrounded(self, scene: LoadedScene, fit: FittedModel | None = None) -> LoadedScene:
        """Return a scene as a new model would see it, or as an earlier one did."""
        wish = self.config.covariance.barriers
        is_wanted = wish is True or (wish == "auto" and scene.quantity.realm == "sea")
        return with_surroundings(scene, self.config, fit.barriers if fit else is_wanted)

    def condition(self, scene: LoadedScene, fit: FittedModel, is_quick: bool = False) -> Posterior:
        """Return the posterior. A quick one trades accuracy for speed."""
        engine = self.engine_for(scene)
        return fit.model.condition(
            self.surrounded(scene, fit), engine.quick() if is_quick else engine
        )

    def engine_for(self, scene: LoadedScene) -> Engine:
        """Return the engine with the memory that a scene's history leaves."""
        return self.engine.holding("time.history", scene.history.nbytes if scene.history else 0)

    def fit_scene(self, scene: LoadedScene, with_errors: bool = False) -> FittedModel:
        """Learn the model of a scene alone."""
        began = time.perf_counter()
        scene.require(self.specification.least_observations)
        self.engine.require_memory(len(scene), 0)
        scene = replace(self.surrounded(scene), history=None)
        return self._record(
            learn([scene], self.specification, self.engine, with_errors), scene, began
        )

    def fit_series(self, series: Series, with_errors: bool = False) -> FittedModel | None:
        """Return None if no step has the pixels for a fit, which each can then say for itself."""
        began, seen = time.perf_counter(), list[LoadedScene]()
        series.require_memory(self.engine)
        stage("Learning how the days of the series inform each other")
        ordinary = int(np.clip(len(series.covered.steps) // 6, *_ORDINARY_DAYS))
        steps = list(dict.fromkeys(best_seen(series, FITTED_SCENES) + spread_out(series, ordinary)))

        def further() -> Iterator[LoadedScene]:
            others = [step for step in best_seen(series, _FURTHER_DAYS) if step not in steps]
            yield from self._cases(series, others, [])

        try:
            cases = self._cases(series, steps, seen)
            fit = learn(cases, self.specification, self.engine, with_errors, further())
        except TooLittleDataError:
            return None
        days = sorted(scene.step.label for scene in seen[:FITTED_SCENES])
        return self._record(fit, seen[0], began, days)

    def refit(self, scene: LoadedScene, last: FittedModel) -> FittedModel:
        """Fit an earlier fit's parameters to a new scene alone."""
        began, scene = time.perf_counter(), replace(self.surrounded(scene, last), history=None)
        fit = refit(scene, last.model, self.specification, self.engine)
        return self._record(fit, scene, began).model_copy(update={"choice": last.choice})

    def refreshed(self, fit: FittedModel, scene: LoadedScene) -> FittedModel:
        """Keep a fit's parameters, but look anew at where the sea is rough, since fronts move."""
        model = fit.model.with_local_variance_of(scene, self.engine.workers.count)
        return fit.model_copy(update={"local_variance": model.field.local_variance})

    def misfit(self, scene: LoadedScene, fit: FittedModel) -> float:
        """Return the scene's mean squared standardised residual."""
        parts = self.samples_of(self.surrounded(scene, fit))
        misfits = [fit.model.misfit(part, self.engine) for part in parts]
        return float(np.average(misfits, weights=[len(part) or 1 for part in parts]))

    def samples_of(self, scene: LoadedScene) -> list[LoadedScene]:
        """Return a scene, or if its history is too large to work on whole, some boxes of it."""
        if not is_tiled(scene):
            return [scene]
        random = self.engine.random(Purpose.BOXES)
        boxes = (training_case(scene, random) for _ in range(_BOXES))
        return [box for box in boxes if len(box) and box.history] or [scene]

    def _cases(
        self, series: Series, steps: list[Step], seen: list[LoadedScene]
    ) -> Iterator[LoadedScene]:
        """Yield those of some steps that have pixels. Each is noted in `seen`, without its bulk."""
        for number, step in enumerate(steps):
            report(number / len(steps))
            # The mapped steps' own files must be good. Another day may lack its covariate.
            with suppress(InputError):
                if (scene := series.scene(step)).is_today.any():
                    scene = self.surrounded(scene)
                    seen.append(replace(scene.described(), barriers=scene.barriers))
                    # Its domain would keep the whole step alive, of which a box is enough.
                    yield replace(scene, domain=None) if scene.history else scene

    def _record(
        self, fit: Fit, scene: LoadedScene, began: float, days: list[str] | None = None
    ) -> FittedModel:
        offsets = fit.model.offsets(scene, self.engine) if len(scene) else scene.offsets
        if fit.reason:
            log.info("%s", fit.reason)
        return FittedModel.of(fit, scene, offsets, days or [], time.perf_counter() - began)
