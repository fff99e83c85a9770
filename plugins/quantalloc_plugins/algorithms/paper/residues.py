"""The bundle sizes worth considering for identical agents.

A bundle loses part of an item to rounding, and that waste is (start + step · size) mod modulus. If a smaller size
wastes no more, the difference can go to the last agent, whose waste then rises by at most what was saved. So every
agent but the last takes a record size: one that wastes less than all smaller ones.
"""


def record_sizes(start: int, step: int, modulus: int, most: int) -> list[int]:
    """The record sizes from 0 to `most`. The gaps between them never shrink, and the savings never grow.

    >>> record_sizes(6, 3, 7, 100)
    [0, 1, 3, 5]
    """
    sizes, least = [], modulus
    for size in range(min(most + 1, modulus)):
        if (waste := (start + step * size) % modulus) < least:
            sizes.append(size)
            least = waste
    return sizes
