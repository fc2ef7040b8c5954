"""The products that are recognised by their conventions."""

from mra_cli.readers.containers.archive import Archive
from mra_cli.readers.products.base import Product
from mra_cli.readers.products.general import ANY, ERDDAP, GIOVANNI
from mra_cli.readers.products.ghrsst import GHRSST
from mra_cli.readers.products.obdaac import OBDAAC

PRODUCTS = (GHRSST, GIOVANNI, OBDAAC, ERDDAP, ANY)


def recognise(archive: Archive) -> tuple[str, Product]:
    """Return the first product that claims a file, and its name for it."""
    return next((name, product) for product in PRODUCTS if (name := product.name(archive)))
