"""The paper's four transformations, and the random numbers that compiled searches draw.

Each transformation changes a design, shaped (decision,), in place and at random positions.
`places`, of that shape too, holds every position in any order; shuffling it draws distinct ones.
"""

import numpy as np

from stawdn.hydraulics.kernel import helper, inlined
from stawdn.network import Ints

Stream = np.typing.NDArray[np.uint64]  # one number: the state of a SplitMix64 generator

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))


@inlined
def uniform(stream: Stream) -> float:
    """The next random number in [0, 1), by SplitMix64: the same sequence, compiled or not."""
    stream[0] += _STEP
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * _MIX[0]
    z = (z ^ (z >> np.uint64(27))) * _MIX[1]
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def between(stream: Stream, low: int, high: int) -> int:
    """A random whole number from `low` to `high`, both included."""
    return low if high <= low else low + int(uniform(stream) * (high - low + 1))


@inlined
def _next_place(stream: Stream, places: Ints, drawn: int) -> int:
    """A random position, other than the `drawn` ones that are now at the front of `places`."""
    other = between(stream, drawn, len(places) - 1)
    places[drawn], places[other] = places[other], places[drawn]
    return places[drawn]


@inlined
def _reverse(design: Ints, first: int, last: int) -> None:
    """Reverse the positions from `first` to `last`, both included."""
    while first < last:
        design[first], design[last] = design[last], design[first]
        first, last = first + 1, last - 1


@helper
def swap(design: Ints, ma: int, stream: Stream, places: Ints) -> None:
    """Exchange the sizes at 2 to `ma` positions, in a cycle: abcde -> adcbe."""
    first = _next_place(stream, places, 0)
    for drawn in range(1, min(between(stream, 2, min(ma, len(design))), len(design))):
        other = _next_place(stream, places, drawn)
        design[first], design[other] = design[other], design[first]


@helper
def shift(design: Ints, mb: int, stream: Stream) -> None:
    """Move a block of 1 to `mb` consecutive positions to another place: abcde -> acdbe."""
    size = len(design)
    if size < 2:
        return
    length = between(stream, 1, min(mb, size - 1))
    origin = between(stream, 0, size - length)
    target = between(stream, 0, size - length - 1)
    target += 1 if target >= origin else 0  # anywhere but where it is
    first, last = min(origin, target), max(origin, target) + length - 1
    cut = origin + length if target > origin else origin
    _reverse(design, first, cut - 1)  # three reversals exchange two neighbouring blocks
    _reverse(design, cut, last)
    _reverse(design, first, last)


@helper
def symmetry(design: Ints, mc: int, stream: Stream) -> None:
    """Mirror two equal runs of positions about a centre of 0 to `mc`: abcde -> dcbae."""
    size = len(design)
    if size < 2:
        return
    centre = between(stream, 0, min(mc, size - 2))
    before = between(stream, 0, size - centre - 2)
    after = before + centre + 1
    for step in range(between(stream, 1, min(before + 1, size - after))):
        design[before - step], design[after + step] = design[after + step], design[before - step]


@helper
def substitute(design: Ints, md: int, stream: Stream, places: Ints, options: Ints) -> None:
    """Give 1 to `md` positions another size; `options` has the number of sizes of each."""
    for drawn in range(between(stream, 1, min(md, len(design)))):
        place = _next_place(stream, places, drawn)
        design[place] = (design[place] + between(stream, 1, options[place] - 1)) % options[place]
