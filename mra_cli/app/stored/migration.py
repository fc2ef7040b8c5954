"""The fits of earlier formats, in today's. No other code knows that they existed."""

from typing import Any

# In format 2, a series' features bore the names of a lone scene's.
_OF_SERIES = {"front": "background front", "depth": "unexplained"}


def migrated(fit: dict[str, Any]) -> dict[str, Any]:
    """Return a stored fit with the keys that format 3 added. Format 1 lacks only defaults."""
    if "noise_freedom" in fit:
        return fit
    was_searched, has_history = fit.get("evaluations") != 1, fit.get("series") is not None
    added: dict[str, Any] = {
        "noise_freedom": None,
        "far_field": was_searched and not has_history,
        # Format 1 knew nothing of barriers, nor of a range.
        "keeps_range": has_history or (was_searched and "barriers" in fit),
    }
    if has_history and isinstance(weights := fit.get("calibration"), dict):
        added["calibration"] = {_OF_SERIES.get(name, name): weights[name] for name in weights}
    return fit | added
