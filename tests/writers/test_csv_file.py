"""CSV that a spreadsheet can open safely."""

import csv

from hypothesis import given
from hypothesis import strategies as st

from mra_cli.writers.csv_file import write_tables


@given(st.text(st.sampled_from('=+-@\t ,"\nA(|é'), min_size=1))
def test_text_stays_text(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("table") / "out.csv"
    write_tables({path: (["name", "value"], [[text, -1.5]])})
    with path.open(encoding="utf-8", newline="") as file:
        cell, number = list(csv.reader(file))[1]
    assert (cell.removeprefix("'"), number) == (text, "-1.5")
    assert not cell.lstrip().startswith(("=", "+", "-", "@")) or set(cell) == {"-"}
