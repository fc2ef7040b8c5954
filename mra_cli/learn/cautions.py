"""What a user should know of a fit."""

from mra_cli.learn.search import Search, SearchResult
from mra_cli.learn.specification import Specification


def _length(value: float, search: Search) -> str:
    is_km = search.model.geometry.surface == "sphere"
    return (f"{value:,.0f}" if value >= 1000 else f"{value:.3g}") + (" km" if is_km else "")


def cautions(result: SearchResult, search: Search, specification: Specification) -> list[str]:
    """Say what was held at a guess, did not converge, or ended where the data say little."""
    found = [
        f"The {name} is fixed but was given no value, so it is held at a rough guess, {value:.4g}."
        for name, value in result.parameters.items()
        if name.endswith(("variance", "range", "nugget"))
        and {name, "all"} & specification.fixed
        and name not in specification.given
    ]
    if not result.converged:
        found.append(
            "The fit did not converge, so the error bars may be off. Try another "
            "covariance.family, starting values, or input.outliers."
        )
    for name in search.free:
        value = result.parameters[name]
        side = result.at_bounds.get(name)
        outlasts_window = name.endswith("time_range") and side == "upper"  # which is no fault
        if name.startswith("nugget") and side == "lower":  # which is usual, and has its floor
            continue
        if side and name not in search.model.limits(search.scales) and not outlasts_window:
            found.append(
                f"The {name} stopped at its {side} bound, {value:.3g}: the data do not settle "
                "it, or this family does not suit them."
            )
        elif name in ("range", "large_range") and value > search.scales.extent:
            found.append(
                f"The {name}, {_length(value, search)}, is longer than the scene, "
                f"{_length(search.scales.extent, search)}. That does not harm the fill near the "
                "data, but only the ratio of variance to range is well known."
            )
    return found
