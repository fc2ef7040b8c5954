"""The two backends of the sparse Cholesky factor."""

import pytest

from mra_cli.solvers.linalg.sparse import cholesky


@pytest.fixture(params=["cholmod", "scipy"])
def backend(request, monkeypatch):
    if request.param == "scipy":
        monkeypatch.setattr(cholesky, "cholmod_adapter", lambda: None)
    elif cholesky.cholmod_adapter() is None:
        pytest.skip("scikit-sparse is not installed")
