"""A buoy's readings, in the layouts that buoy files have, and the series that it lies in."""

from datetime import datetime, timedelta
from pathlib import Path

from tests import series
from tests.files import FIXED, LAT, LON

PLACE = f"{LON[20]:.2f},{LAT[12]:.2f}"
TIMES = [datetime(2019, 12, 30) + timedelta(hours=6 * number) for number in range(24)]
CELSIUS = [round(series.truth(min(max(time.day - 1, 0), 3))[12, 20], 1) for time in TIMES]
LAYOUTS = {
    "no zeros": ("Time,WTMP_degC", "{t.year}-{t.month}-{t.day} {t.hour}:0:00,{c}", "999"),
    "no units": ("time,temp", "{t:%Y-%m-%dT%H:%M},{c}", "99.0"),
    "date and time": ("Date;Time;SST (°C);wind", "{t:%d.%m.%Y;%H:%M};{c};3", ""),
    "ERDDAP": (
        "station,longitude,latitude,time,atmp,wtmp\n,degrees_east,degrees_north,UTC,degree_C,degree_C",
        "46259," + PLACE + ",{t:%Y-%m-%dT%H:%M:%SZ},9.5,{c}",
        "NaN",
    ),
    "NDBC": (
        "#YY  MM DD hh mm WDIR  ATMP  WTMP\n#yr  mo dy hr mn degT  degC  degC",
        "{t:%Y %m %d %H %M}  999 999.0  {c}",
        "999.0",
    ),
    "NDBC, real time": (
        "#YY  MM DD hh mm WDIR  ATMP  WTMP\n#yr  mo dy hr mn degT  degC  degC",
        "{t:%Y %m %d %H %M}  MM 9.5  {c}",
        "MM",
    ),
}


def station(layout="no zeros"):
    header, row, missing = LAYOUTS[layout]
    values = [*CELSIUS[:10], missing, *CELSIUS[11:]]
    lines = [row.format(t=time, c=value) for time, value in zip(TIMES, values, strict=True)]
    Path("buoy.txt").write_text("\n".join([header, *lines]), "utf-8")
    return "--truth", "buoy.txt", *(("--at", PLACE) if layout != "ERDDAP" else ())


def kelvin_days(mra, **options):
    series.stack(
        steps=range(4), changed={k: series.seen(k) + 273.15 for k in range(4)}, units="K", **options
    )
    mra("init", "stack.nc", covariance=FIXED)
