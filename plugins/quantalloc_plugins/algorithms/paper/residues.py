"""The bundle sizes worth considering for identical agents.

A bundle holds whole items, so rounding wastes part of the room that its good items earn. That waste has the form
(start + step · size) mod modulus. A record size is one that wastes less than every smaller size.

Only the last agent ever needs another size. Any other agent can drop to the record below and pass the difference to
the last, whose waste then rises by at most what was saved. docs/beyond-the-paper.md works through an example.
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
