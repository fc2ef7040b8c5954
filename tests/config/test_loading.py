"""Configurations as people write and save them."""

from pathlib import Path

import pytest

from mra_cli.config.loading import load_config
from mra_cli.errors import ConfigError
from tests import files

TEXT = (
    "input:\n  files: data/*.nc  # °C\n  mask: no\ncovariance:\n  nugget: 1e-4\n  fixed: nugget\n"
    "approximation:\n  M: 3\n"
)
ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(9)
)


def loaded(folder, content, *settings):
    path = folder / "config.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(path, settings)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n  ", "\n\t"),
        TEXT.replace("input", "Input").replace("mask: no", "MASK: None").replace("M:", "m:"),
        f"---\n{TEXT}output:\ntrend: null\n",
    ],
)
def test_every_spelling_means_the_same(tmp_path, content):
    config = loaded(tmp_path, content)
    assert [entry.file for entry in config.input.files] == [tmp_path / "data/*.nc"]
    assert config.output.grid == tmp_path / "filled.nc"
    assert (config.input.mask, config.covariance.nugget, config.approximation.M) == (
        "none",
        1e-4,
        3,
    )
    assert config.covariance.fixed == ["nugget"]


def test_settings_are_yaml_and_outrank_the_file(tmp_path):
    config = loaded(
        tmp_path,
        TEXT,
        "input.region=[170, -170, -5, 5]",
        "covariance={range: 2e2}",
        "compute.memory=512MB",
        "approximation.M=null",
    )
    assert config.input.region == (170, -170, -5, 5)
    assert (config.covariance.range, config.covariance.nugget) == (200, 1e-4)
    assert (config.compute.memory, config.approximation.M) == (512e6, None)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            TEXT.replace("nugget: 1e", "nuget: 1e"),
            ["line 5", "covariance.nuget", "covariance.nugget"],
        ),
        (TEXT + "variant: exact\n", ["line 9", "approximation.variant"]),
        (TEXT + "trend: cubic\n", ["line 9", "cubic", "quadratic"]),
        (TEXT.replace("1e-4", "-1"), ["line 5", "covariance.nugget", "0"]),
        (TEXT.replace("1e-4", "0,5"), ["line 5", "0,5"]),
        (TEXT.replace("fixed: nugget", "fixed: [sill]"), ["line 6", "sill"]),
        (TEXT.replace("mask: no", "mask: {variable: sea}"), ["input.mask.file"]),
        (TEXT.replace("mask: no", "region: [1, 2]"), ["line 3", "west, east"]),
        (TEXT.replace("data/*", "*"), ["line 2", "quotes"]),
        (TEXT + "covariance:\n  range: 3\n", ["line 9", "twice"]),
        (TEXT + "  knots: cuts\n", ["knots: grid"]),
        (TEXT + "seed: !!python/object/apply:os.getpid []\n", ["tag"]),
        ("", ["input.files is required"]),
        ("- a\n", ["mapping"]),
        ("input: " + "[" * 5000, ["limit"]),
        ("input: &loop [*loop]", ["limit"]),
        (ALIASES, ["limit"]),
        ("#" * 1_000_001, ["limit"]),
    ],
    ids=lambda value: "" if isinstance(value, str) else value[-1],
)
def test_a_fault_is_named(tmp_path, content, words):
    with pytest.raises(ConfigError) as caught:
        loaded(tmp_path, content)
    assert all(word in str(caught.value) for word in words), caught.value


def test_a_missing_file_points_to_init():
    with pytest.raises(ConfigError, match="mra init"):
        load_config(Path("nowhere.yaml"))


def test_a_tab_among_spaces_is_blamed_on_its_own_line(mra):
    Path("config.yaml").write_text("input:\n\tfiles: a.nc\n  quality: good\n")
    assert "line 2 is indented with a tab" in mra("fit", expect=2).stderr


def test_data_in_place_of_a_configuration_points_to_init(mra):
    assert "mra init" in mra("validate", files.grid("scene.nc"), expect=2).stderr
