"""A layer of errors, in units of its own, as standard deviations in those of its variable."""

from collections.abc import Callable

import numpy as np

from mra_cli.arrays import Floats
from mra_cli.data.units import are_alike, conversion, is_known, is_logarithmic
from mra_cli.errors import InputError


def error_converter(error_units: str, units: str, label: str) -> Callable[[Floats, Floats], Floats]:
    """Return a function of the errors and the values. `units` are the values'."""
    if not error_units or error_units == units:
        return lambda errors, _: errors
    is_plain = are_alike(error_units, "1") and not is_logarithmic(error_units)
    share = conversion(error_units, "1", label)[0] if is_plain else None
    is_relative = share is not None and ("%" in error_units or "percent" in error_units.lower())
    if not is_known(error_units) or share == 1 or not (is_known(units) or is_relative):
        return lambda errors, _: errors
    if is_logarithmic(error_units) and is_logarithmic(units):
        return lambda errors, _: errors * _base_logarithm(error_units) / _base_logarithm(units)
    if is_logarithmic(error_units) and are_alike(error_units, units):
        return lambda errors, values: errors * _base_logarithm(error_units) * np.abs(values)
    if are_alike(error_units, units) and not is_logarithmic(units):
        return lambda errors, _: errors * conversion(error_units, units, label)[0]
    if share and is_relative and is_logarithmic(units):
        return lambda errors, _: errors * share / _base_logarithm(units)
    if share and is_relative:
        return lambda errors, values: errors * share * np.abs(values)
    if are_alike(error_units, f"({units})^2"):
        return lambda errors, _: np.sqrt(
            np.abs(errors) * conversion(error_units, f"({units})^2", label)[0]
        )
    raise InputError(
        f"{label} is in {error_units!r}, which is no error of values in {units!r}. Name another "
        "with input.error, or set that to none."
    )


def _base_logarithm(units: str) -> float:
    return 1.0 if units.startswith(("ln", "loge")) else float(np.log(2 if "lb(" in units else 10))
