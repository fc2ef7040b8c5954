"""Which of a variable's axes another array runs along."""

from itertools import combinations, permutations

from mra_cli.readers.containers.archive import RawArray


def matching_axes(variable: RawArray, other: RawArray) -> tuple[int | None, ...] | None:
    """Return the variable's axis for each of another array's, or None if the two do not fit.

    An axis of length one that the variable lacks has None.
    """
    names = variable.dimensions
    if all(other.dimensions) and len(set(names)) == len(names):
        found = tuple(names.index(name) if name in names else None for name in other.dimensions)
        if all(
            size == (1 if axis is None else variable.shape[axis])
            for axis, size in zip(found, other.shape, strict=True)
        ):
            return found
        if len(other.shape) == 1 and all(names):
            return None
    # Unnamed dimensions, and OB.DAAC's control points, go by their lengths.
    long = [size for size in other.shape if size > 1]
    axes = range(len(variable.shape))
    for chosen in (*list(combinations(axes, len(long)))[::-1], *permutations(axes, len(long))):
        if [variable.shape[axis] for axis in chosen] == long:
            remaining = iter(chosen)
            return tuple(next(remaining) if size > 1 else None for size in other.shape)
    return None


def spanned_axes(variable: RawArray, other: RawArray) -> tuple[int, ...]:
    """Return the variable's axes along which another array runs."""
    found = [axis for axis in matching_axes(variable, other) or () if axis is not None]
    if len(found) > 2:
        found = [axis for axis in found if variable.shape[axis] > 1]
    return tuple(sorted(found))
