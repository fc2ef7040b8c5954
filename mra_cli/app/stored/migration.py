"""The fits of earlier formats, in today's. No other code knows that they existed."""

from typing import Any

# In format 2, a series' features bore the names of a lone scene's.
_OF_SERIES = {"front": "background front", "depth": "unexplained"}
_THIN_FREEDOM = 0.25  # with no core, this weighs a thin day's pixels about as format 2 did


def migrated(fit: dict[str, Any]) -> dict[str, Any]:
    """Return a stored fit with the keys that format 3 added. Format 1 lacks only defaults."""
    if "noise_freedom" in fit:
        return fit
    was_searched, has_history = fit.get("evaluations") != 1, fit.get("series") is not None
    is_second = was_searched and "barriers" in fit  # which format 1 knew nothing of
    added: dict[str, Any] = {
        "noise_freedom": _THIN_FREEDOM if is_second else None,
        "far_field": was_searched and not has_history,
        "keeps_range": has_history or is_second,
    }
    if has_history and isinstance(weights := fit.get("calibration"), dict):
        added["calibration"] = {_OF_SERIES.get(name, name): weights[name] for name in weights}
    return fit | added
