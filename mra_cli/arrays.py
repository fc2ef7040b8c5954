"""Names for the array types that the package passes around, and how much of one a loop takes."""

from typing import Any

from numpy.typing import NDArray

# NumPy's stubs widen precisions freely, so these names document rather than constrain.
Floats = NDArray[Any]
Integers = NDArray[Any]
Booleans = NDArray[Any]

ROWS_AT_ONCE = 500_000  # bounds a loop's temporaries to tens of megabytes
