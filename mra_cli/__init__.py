"""Fill the gaps in satellite products with a multi-resolution Gaussian process.

`fill`, `MraError` and `__version__` are the whole of the public Python interface.
"""

from typing import TYPE_CHECKING, Any

from mra_cli._version import __version__
from mra_cli.errors import MraError

if TYPE_CHECKING:
    import xarray

__all__ = ["MraError", "__version__", "fill"]


def fill(data_array: "xarray.DataArray", **settings: Any) -> "xarray.Dataset":
    """Fill the NaN in an array, and return it with its standard deviations.

    `settings` are the configuration's top-level keys, such as `trend="constant"` or
    `covariance={"family": "matern"}`, and `samples=N` for joint draws. Any fault in them or in the
    array raises `MraError`.
    """
    from mra_cli.pipeline.jobs.in_memory import fill_array  # slow to load, and `mra --help` is not

    return fill_array(data_array, settings)
