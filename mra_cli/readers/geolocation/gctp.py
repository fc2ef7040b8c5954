"""HDF-EOS's projections, which follow the USGS's General Cartographic Transformation Package."""

import numpy as np

MODIS_RADIUS = 6371007.181  # metres, of the sphere that the land tiles are projected from

# Each one's PROJ name, and the names of its parameters by their place. Most are packed angles.
_CONIC = {2: "lat_1", 3: "lat_2", 4: "lon_0", 5: "lat_0"}
_CYLINDER = {4: "lon_0", 5: "lat_ts"}
_CENTRED = {4: "lon_0", 5: "lat_0"}
_PROJECTIONS = {
    "SNSOID": ("sinu", {4: "lon_0"}),
    "PS": ("stere", _CYLINDER),
    "BCEA": ("cea", _CYLINDER),
    "CEA": ("cea", _CYLINDER),
    "MERCAT": ("merc", _CYLINDER),
    "EQRECT": ("eqc", _CYLINDER),
    "LAMAZ": ("laea", _CENTRED),
    "POLYC": ("poly", _CENTRED),
    "TM": ("tmerc", _CENTRED),
    "ALBERS": ("aea", _CONIC),
    "LAMCC": ("lcc", _CONIC),
    "UTM": ("utm", {}),
}
_SPHERE_CODES = {
    0: "+ellps=clrk66",
    4: "+ellps=intl",
    5: "+ellps=WGS72",
    8: "+ellps=GRS80",
    12: "+ellps=WGS84",
    19: "+R=6370997",
    20: "+R=6371228",
    21: f"+R={MODIS_RADIUS}",
}


def degrees(packed: float) -> float:
    """Unpack DDDMMMSSS.SS. Some producers write plain degrees instead."""
    if abs(packed) <= 360:
        return packed
    whole, rest = divmod(abs(packed), 1e6)
    return float(np.copysign(whole + rest // 1e3 / 60 + rest % 1e3 / 3600, packed))


def proj_string(name: str, given: list[float], sphere_code: float, zone: float) -> str | None:
    """Return None for a projection or an ellipsoid that is not known here."""
    parameters = [*given, *[0.0] * 8]
    earth = _earth(name, parameters, sphere_code)
    if name not in _PROJECTIONS or earth is None:
        return None
    kind, angles = _PROJECTIONS[name]
    if name == "UTM":
        return f"+proj=utm +zone={abs(zone):.0f} {'+south ' * (zone < 0)}{earth}"
    words = {word: degrees(parameters[place]) for place, word in angles.items()}
    words |= {"x_0": parameters[6], "y_0": parameters[7]}
    if name == "PS":
        words["lat_0"] = float(np.copysign(90, words["lat_ts"]))
    if name == "TM":
        words["k_0"] = parameters[2] or 1.0
    return f"+proj={kind} {earth} " + " ".join(f"+{key}={value!r}" for key, value in words.items())


def _earth(name: str, parameters: list[float], code: float) -> str | None:
    major, minor = map(abs, parameters[:2])
    if name == "UTM" or not major:
        unstated = f"+R={MODIS_RADIUS}" if name == "SNSOID" else "+ellps=WGS84"
        return (
            unstated
            if code < 0 or (name == "SNSOID" and not code)
            else _SPHERE_CODES.get(int(code))
        )
    if not minor:
        return f"+R={major!r}"
    # A second number below one is the squared eccentricity.
    return f"+a={major!r} +{'es' if minor < 1 else 'b'}={minor!r}"
