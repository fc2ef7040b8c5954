"""How a pixel's error and its bias depend on the cloud round it, its grade and its stated error.

The sea does not know where the clouds are, so what the innovations gain with a risk is error.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.model.looks import Look
from mra_cli.model.pass_errors import SensorErrors

_MOST_PIXELS = 5000  # of a day
_WILD = 10.0  # mean squares, beyond which a pixel counts no more


class Pixels(NamedTuple):
    """A sample of one day's innovations, with the scale of the first guess's error at each."""

    innovations: Floats
    scales: Floats
    risks: Mapping[str, Floats]

    @classmethod
    def sampled(cls, look: Look, innovations: Floats, scales: Floats) -> "Pixels":
        some = np.random.default_rng(0).permutation(len(look.rows))[:_MOST_PIXELS]
        risks = {name: risk[some] for name, risk in look.risks.items()}
        return cls(innovations[look.rows[some]], scales[look.rows[some]], risks)


def learn_risks(
    days: Sequence[Pixels], variances: Floats, usual: dict[str, float], whole: float
) -> SensorErrors:
    """Regress the innovations and their squares on the risks (eq. 36).

    Parameters
    ----------
    days : the pixels of each training case
    variances, whole : of the pass error by band, and of all the innovations, at the `usual` risks
    """
    table = {name: np.concatenate([day.risks[name] for day in days]) for name in usual}
    names = [name for name, risk in table.items() if risk.std() > 1e-3 * np.abs(risk).mean()]
    if not (names and variances.any()):
        return SensorErrors(variances.tolist())
    risks = np.column_stack([table[name] for name in names])
    innovations, scales = (np.concatenate([day[i] for day in days]) for i in range(2))
    numbers = np.repeat(np.arange(len(days)), [len(day.scales) for day in days])
    biases = _slopes(risks, innovations, 1 / scales, numbers)
    squares = (innovations - (risks - risks.mean(axis=0)) @ biases) ** 2 / scales
    squares = np.minimum(squares, _WILD * squares.mean())
    slopes = _slopes(risks, squares / squares.mean(), np.ones(len(squares)), numbers)
    slopes = np.maximum(slopes, 0) * whole / variances.sum()
    return SensorErrors(
        variances.tolist(),
        {name: usual[name] for name in names},
        dict(zip(names, slopes.tolist(), strict=True)),
        dict(zip(names, biases.tolist(), strict=True)),
    )


def _slopes(risks: Floats, values: Floats, weights: Floats, days: Floats) -> Floats:
    """Return weighted least-squares slopes, each shrunk as far as the days disagree on it."""
    spreads = risks.std(axis=0)
    columns = np.column_stack([np.ones(len(risks)), (risks - risks.mean(axis=0)) / spreads])
    inverse = np.linalg.pinv(columns.T * weights @ columns, rcond=1e-6, hermitian=True)
    found = inverse @ (columns.T * weights @ values)
    # A day's pixels err alike, so the sandwich is over days. One day alone is cut in tenths.
    groups = days if np.ptp(days) else np.arange(len(days)) * 10 // len(days)
    pulls = [
        np.bincount(groups, column * weights * (values - columns @ found)) for column in columns.T
    ]
    squares = np.sum((inverse @ pulls) ** 2, axis=1)
    return (found**3 / (found**2 + squares + 1e-300))[1:] / spreads
