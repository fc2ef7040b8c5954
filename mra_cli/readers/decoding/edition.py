"""Which processing a file comes from: near real time or final, its version, or an analysis."""

import re
from pathlib import PurePath

from mra_cli.data.granule import Edition
from mra_cli.readers.containers.archive import Archive, RawArray

PROVISIONAL = re.compile(r"(?i)[-_. ]?(?<![a-z])(nrt|quick_?look)(?![a-z])")


def edition_of(archive: Archive, variable: RawArray) -> Edition:
    """Read a file's name and header. OB.DAAC ends a quick-look version with QL."""
    attributes = archive.attributes
    version = attributes.text("product_version", "processing_version", "Processing Version")
    names = f"{PurePath(archive.label).name} {attributes.text('product_name')} {version}"
    is_level_4 = attributes.text("processing_level").upper().startswith("L4")
    return Edition(
        bool(PROVISIONAL.search(names)) or version.endswith("QL"),
        version,
        is_level_4 or variable.name == "analysed_sst",
    )
