"""CSV as people save it."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.errors import InputError, MraError
from mra_cli.readers.options import Reading
from mra_cli.readers.text.points import table_granule
from mra_cli.readers.text.table import Table
from tests.fuzzing import many, texts

CLEAN = (
    "lon,lat,sst,time\n-40.5,30.25,21.125,2020-03-01T06:00\n-41,31.5,,2020-03-01T07:00\n"
    "-42.75,32,1.5e1,2020-03-01T08:00\n"
)
HEADER, BODY = CLEAN.split("\n", 1)
VARIANTS = {
    "clean": CLEAN,
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.replace("sst", "sst (°C)").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{c}"' for c in line.replace(",", "|").replace(".", ",").split("|"))
        for line in CLEAN.split()
    ),
    "names": "Longitude , LATITUDE,SST,Date\n" + BODY,
    "title": f"Buoys by lon and lat, 2020\n\n{CLEAN}",
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,,\n\n"),
    "commented header": f"# from a buoy\n# {CLEAN}",
    "units row": f"{HEADER}\ndegrees_east,degrees_north,degree_C,UTC\n{BODY}",
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "index and labels": "".join(
        f"{a},{line},{b}\n"
        for a, line, b in zip(["", 0, 1, 2], CLEAN.split(), ["ship", *"abc"], strict=True)
    ),
    "minus signs": CLEAN.replace("\n-", "\n\u2212"),
    "fill value": CLEAN.replace(",,", ",-999,"),
    "zones": CLEAN.replace("T06:00", " 08:00:00+02:00").replace("T08:00", " 08:00 UTC"),
}


def observations(folder, content):
    (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    measurements = table_granule(folder / "a.csv", Reading(), "a.csv").read().observations
    return np.column_stack(
        [measurements.coordinates, measurements.values, measurements.times % 86400 / 3600]
    ).tolist()


@pytest.mark.parametrize("name", VARIANTS)
def test_every_variant_gives_the_clean_result(tmp_path, name):
    assert observations(tmp_path, VARIANTS[name]) == [
        [-40.5, 30.25, 21.125, 6],
        [-42.75, 32, 15, 8],
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (BODY, "header"),
        (CLEAN.replace("21.125", "warm"), "line 2: 'warm'"),
        (CLEAN.replace("21.125", "21,125"), "line 2: 5 cells"),
        ('x,value\n1,"1,250"\n2,"3,500"\n', "two ways"),
        ("x;value\n1;1.250\n2;3,5\n", "two ways"),
        ("x;value\n1;18,125\n2;18.5\n", "two ways"),
        (CLEAN.replace("2020-03-01T06:00", "01/03/2020"), "year first"),
        ("x,value,time\n1,2,43891\n", "days since 1970"),
        (CLEAN.replace("30.25", "130.25"), "swapped"),
        ("lon,lat,a,b\n1,2,3,4\n", "one of: a, b"),
        ("lon,lat,lat,a\n1,2,3,4\n", "more than one"),
        ('lon,lat,a\n1,2,"3\n4,5,6\n', "quotes"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        observations(tmp_path, content)


@many
@given(
    st.lists(texts(",", ".", "-", "/", ":", "Jan", "pm", "2024", "e", "'"), min_size=1, max_size=3)
)
def test_numerals_and_dates(cells):
    table = Table(Path("a.csv"), ["a"], [""], [[cell] for cell in cells], [2, 3, 4], ",")
    for read in (table.numbers, table.times):
        with suppress(MraError):
            values = read(0)
            assert len(values) == len(cells) and not np.isinf(values).any()
