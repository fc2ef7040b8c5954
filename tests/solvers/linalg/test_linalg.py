"""The sparse selected inverse, and the cache of compiled code."""

import os
import subprocess
import sys

import numpy as np
import pytest

from mra_cli.solvers.interface import Approximation
from mra_cli.solvers.parallel.workers import Workers
from mra_cli.solvers.taper.levels import choose_levels
from mra_cli.solvers.taper.plan import Plan
from tests.paper import POINTS, RANDOM
from tests.problems import drawn, lattice, matern


def test_the_selected_inverse_is_the_inverse(backend):
    problem = drawn(POINTS[:2], matern())
    plan = Plan(
        choose_levels(
            problem.geometry, lattice(40), POINTS[:0], Approximation("taper", "fast"), False
        ),
        problem,
    )
    values = RANDOM.normal(size=len(plan.meetings.columns))
    values[plan.meetings.starts[1:] - 1] = 100
    lower = plan.meetings.matrix(values).toarray()
    expected = np.linalg.inv(lower + np.tril(lower, -1).T)[
        plan.meetings.rows(), plan.meetings.columns
    ]
    assert len(plan.posterior.dissection.supernodes) > 1
    np.testing.assert_allclose(
        plan.posterior.factor(values).selected_inverse(Workers(2)), expected, atol=1e-12
    )


@pytest.mark.parametrize("damage", [b"", b"not a pickle"])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again(tmp_path, suffix, damage):
    code = (
        "import numpy; from mra_cli.solvers.linalg.sparse.pattern import extend_add as add; "
        "total = numpy.zeros((1, 1)); add(total, numpy.zeros(1, int), total + 2); "
        "print(total[0, 0], len(add.stats.cache_hits))"
    )

    def run():
        environment = os.environ | {"MRA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)

    assert run() == "2.0 0\n"
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(damage)
    assert [run(), run()] == ["2.0 0\n", "2.0 1\n"]
