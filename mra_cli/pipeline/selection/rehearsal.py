"""Rough fits to one training scene, and their predictions of the pixels hidden from it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats, Integers
from mra_cli.core.inference.kriging import Kriging, Terms
from mra_cli.core.solvers.interface import Marginals
from mra_cli.lazy import lazy
from mra_cli.model.families import Parameters
from mra_cli.model.geometry import Geometry
from mra_cli.model.predictive import Predictive
from mra_cli.pipeline.detrend import detrend
from mra_cli.pipeline.engine import Engine
from mra_cli.pipeline.fit.candidate import Candidate, Fitter
from mra_cli.pipeline.ingest.scene import Scene


class _Solved(NamedTuple):
    """Marginals that are already known, as a posterior."""

    gram: Floats
    pieces: list[Marginals]

    def marginals(self) -> Iterator[Marginals]:
        return iter(self.pieces)

    def columns(self, own: slice) -> "_Solved":
        return _Solved(
            self.gram[own, own],
            [piece._replace(means=piece.means[:, own]) for piece in self.pieces],
        )


class Rehearsal:
    """A solver kriges every column alike, so one prediction serves all the trends, side by side.

    The covariance is fitted with the first of them.
    """

    def __init__(
        self, training: Scene, test: Scene, geometry: Geometry, trends: list[str], engine: Engine
    ) -> None:
        self.test, self.engine = test, engine
        self.by_trend = {name: detrend(training, name, geometry) for name in trends}
        self.fitter = Fitter(training, self.by_trend[trends[0]].problem, engine)
        self.test_columns = {
            name: own.trend.columns(test.sites, test.sensors) for name, own in self.by_trend.items()
        }
        columns = np.hstack([own.problem.columns for own in self.by_trend.values()])
        self.problem = replace(self.fitter.problem, columns=columns)

    @lazy
    def test_amplitudes(self) -> Floats:
        return self.fitter.local_variance(self.test.sites.coordinates)

    def predict(
        self, candidate: Candidate, guess: Parameters | None
    ) -> tuple[Parameters, dict[str, Predictive]]:
        """Return a candidate's parameters, and by trend its predictions, on the model's scale."""
        test, parameters = self.test, self.fitter.roughly(candidate, guess)
        covariance = self.fitter.model(candidate.family).covariance(parameters)
        problem, nuggets = self.problem, np.take(covariance.nuggets, test.sensors)
        if candidate.is_local:
            problem = replace(problem, amplitude=self.fitter.local_variance)
            nuggets = nuggets * self.test_amplitudes**2
        posterior = self.engine.quick_solver(problem, len(test)).condition(covariance, test.sites)
        solved = _Solved(posterior.gram, list(posterior.marginals()))
        prior_variance = sum(part.variance for part in covariance.components)
        predictions, start = {}, 0
        for name, own in self.by_trend.items():
            stop, columns = start + own.problem.columns.shape[1], self.test_columns[name]
            own_solved = solved.columns(slice(start, stop))
            kriging = Kriging(
                own_solved, len(test), partial(_terms, columns), own.removed, prior_variance
            )
            means, variances = kriging.marginals()
            predictions[name] = Predictive(
                means, np.sqrt(variances + nuggets + test.error_variance)
            )
            start = stop
        return parameters, predictions


def _terms(columns: Floats, rows: Integers) -> Terms:
    return Terms(columns[rows], np.zeros(len(rows)), np.ones(len(rows)), np.empty((len(rows), 0)))
