"""The footprints of microwave radiometers at the frequencies that give the sea's temperature."""

import re

# The geometric mean, in km, of the beam's two widths at half power: at 6.9 GHz, or for the last two
# at 10.65 GHz.
_WIDTHS = {
    "amsr[-_ ]?2": 47.0,  # 35 by 62
    "amsr[-_ ]?e": 57.0,  # 43 by 75
    "wind_?sat": 53.0,  # 39 by 71
    "tmi": 48.0,  # 37 by 63
    "gmi": 25.0,  # 19 by 32
}


def footprint_of(sensor: str) -> float | None:
    """Return the full width at half height of a sensor that its file names, if it is coarse."""
    matches = (name for name in _WIDTHS if re.search(rf"(?<![a-z]){name}(?![a-z])", sensor.lower()))
    return _WIDTHS.get(next(matches, ""))
