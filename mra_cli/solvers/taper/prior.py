"""The prior recursion: each level's precision Lambda_m, and the basis functions at any points.

With b_m(s) = v_m(s, Q_m) and Lambda_m = v_m(Q_m, Q_m), the paper defines v_0 = C T_0 and
v_(m+1)(s, q) = (v_m(s, q) - b_m(s)' inverse(Lambda_m) b_m(q)) T_(m+1)(s, q).
The gains inverse(Lambda_m) b_m(q) are kept for each finer knot q, where they can matter.
"""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mra_cli.arrays import Floats, Integers
from mra_cli.errors import NumericalError
from mra_cli.solvers.covariance import POSITION, Covariance
from mra_cli.solvers.kernel import between, make_kernel
from mra_cli.solvers.linalg.sparse.cholesky import Cholesky
from mra_cli.solvers.linalg.sparse.pattern import gather, scatter
from mra_cli.solvers.parallel.workers import Workers
from mra_cli.solvers.taper.plan import Plan, Tile
from mra_cli.solvers.taper.tapers import apply_taper, taper_table


class Basis(NamedTuple):
    """The basis functions on a tile, one row a knot, and the variance that they leave out."""

    ids: Integers
    values: Floats
    remainder: Floats


class Prior:
    """Built level by level, since each needs the inverses of those above it."""

    def __init__(self, plan: Plan, covariance: Covariance, taper: str, workers: Workers) -> None:
        self.plan = plan
        self.covariance = covariance
        self.table = taper_table(taper)
        self.kernel = make_kernel(covariance)
        self.gains, self.precision = plan.meetings.zeros(), plan.meetings.zeros()
        self.factors: dict[int, Cholesky] = {}
        self.inverses: dict[int, Floats] = {}
        for level, (resolution, tiles) in enumerate(
            zip(plan.resolutions, plan.knot_tiles, strict=True)
        ):
            if not len(resolution):
                continue
            # A knot's gains are its own row of the pattern, so the workers write apart.
            list(workers.map(partial(self._add_gains, level), tiles))
            values = resolution.prior.lower.zeros()
            add_precision = partial(self._add_precision, level, values)
            list(workers.map(add_precision, [tile for tile, _ in tiles]))
            self.factors[level] = self._factor(level, values)
            self.inverses[level] = self.factors[level].selected_inverse(workers)
        self.log_determinant = sum(factor.log_determinant for factor in self.factors.values())

    def _inverse(self, level: int, rows: Integers, columns: Integers) -> Floats:
        """Return a block of inverse(Lambda) from its lower triangle."""
        lower, values = self.plan.resolutions[level].prior.lower, self.inverses[level]
        below, above = gather(lower, values, rows, columns), gather(lower, values, columns, rows).T
        return np.where(rows[:, None] >= columns, below, above)

    def _add_gains(self, level: int, task: tuple[Tile, list[Integers]]) -> None:
        (rows, near), met = task
        resolution, resolutions = self.plan.resolutions[level], self.plan.resolutions
        coarser = [k for k in range(level) if len(near[k])]
        if coarser:
            basis = self.basis(
                resolution.points[rows], Tile(rows, near[:level]), with_remainder=False
            ).values
            parts = np.split(basis, np.cumsum(list(map(len, near[:level]))))
            gains = np.vstack([self._inverse(k, met[k], near[k]) @ parts[k] for k in coarser])
            columns = np.concatenate([resolutions[k].first + met[k] for k in coarser])
            scatter(
                self.plan.meetings,
                self.gains,
                resolution.first + rows,
                columns,
                np.ascontiguousarray(gains.T),
            )

    def _add_precision(self, level: int, values: Floats, tile: Tile) -> None:
        resolution, near = self.plan.resolutions[level], tile.near[level]
        block = np.ascontiguousarray(
            self.basis(resolution.points[tile.rows], tile, with_remainder=False)
            .values[-len(near) :]
            .T
        )
        scatter(resolution.prior.lower, values, tile.rows, near, block)
        scatter(
            self.plan.meetings,
            self.precision,
            resolution.first + tile.rows,
            resolution.first + near,
            block,
        )

    def _factor(self, level: int, values: Floats) -> Cholesky:
        """Add the least jitter that will do, since a smooth field's remainder is near zero."""
        resolution = self.plan.resolutions[level]
        variances, added = self.covariance.variance(resolution.points), 0.0
        # The diagonal is the last entry of each row.
        level_diagonal = resolution.prior.lower.starts[1:] - 1
        shared_diagonal = self.plan.meetings.starts[resolution.first + 1 :][: len(resolution)] - 1
        is_rough = min(part.smoothness for part in self.covariance.components) <= 0.5
        for jitter in (1e-12 if is_rough else 1e-9, 1e-7, 1e-5, 1e-3):
            values[level_diagonal] += (jitter - added) * variances
            self.precision[shared_diagonal] += (jitter - added) * variances
            added = jitter
            with suppress(NumericalError):
                return resolution.prior.factor(values)
        raise NumericalError

    def basis(self, points: Floats, tile: Tile, with_remainder: bool = True) -> Basis:
        """Run the recursion for a tile's points, down the levels that it lists."""
        ids = self.plan.ids(tile)
        knots = self.plan.knots[ids]
        remainder = self.covariance.variance(points)
        values = between(self.kernel, knots, points)
        distances = cdist(knots[:, POSITION], points[:, POSITION], "sqeuclidean")
        gains = gather(self.plan.meetings, self.gains, ids, ids[: len(ids) - len(tile.near[-1])])
        start = 0
        for level, near in enumerate(tile.near):
            stop = start + len(near)
            apply_taper(
                values[start:],
                distances[start:],
                self.table,
                self.plan.resolutions[level].taper_range,
            )
            level_values = values[start:stop]
            if len(near) and stop < len(ids):
                values[stop:] -= gains[stop:, start:stop] @ level_values
            if len(near) and with_remainder:
                remainder -= np.einsum(
                    "ij,ij->j", self._inverse(level, near, near) @ level_values, level_values
                )
            start = stop
        return Basis(ids, values, np.maximum(remainder, 0))
