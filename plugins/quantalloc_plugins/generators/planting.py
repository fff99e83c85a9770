"""Random set systems and graphs whose optimum is known by construction."""

from itertools import combinations

import numpy as np

from quantalloc import BoolArray, IntArray


def planted_sets(count: int, size: int, planted: int, perfect: bool, rng: "np.random.Generator") -> BoolArray:
    """Sets by elements. There are `size` ≥ 3 parts of `planted` elements, and each set has one from every part.

    If `perfect`, then `planted` of the sets cover the elements exactly. If not, an odd number of the elements are
    marked, and every set has an even number of those, so no exact cover exists. Then the most disjoint sets are
    one fewer than `planted`, and the smallest cover is one more.
    """
    # The elements form a grid with a column for each part. Each row is a planted set, with an even number of marks.
    marks = rng.integers(2, size=(planted, size))
    marks[:, 0] ^= marks.sum(1) % 2
    sets = np.repeat(np.arange(planted)[:, None], size, axis=1)
    if not perfect:
        # The last row gets three marks, so it cannot be a set. Two sets cover it instead: each is that row with one
        # marked element replaced by an unmarked one from the first row.
        marks[0], marks[-1] = 0, np.arange(size) < 3
        sets = np.vstack([sets, sets[-1]])
        sets[-1, 0] = sets[-2, 1] = 0
    parts = np.arange(size)
    while len(sets) < count:
        decoys = rng.integers(planted, size=(count - len(sets), size))
        sets = np.vstack([sets, decoys[marks[decoys, parts].sum(1) % 2 == 0]])
    labels = rng.permuted(np.arange(size * planted).reshape(size, planted), axis=1)
    members = np.zeros((count, size * planted), np.bool_)
    members[rng.permutation(count)[:, None], labels[parts, sets]] = True
    return members


def planted_graph(vertices: int, cover: int, decoys: int, rng: "np.random.Generator") -> IntArray:
    """The edges of a graph whose smallest vertex cover has that size. Up to `decoys` random edges disguise it.

    The vertices fall into cliques, and a cover can omit at most one from each. The planted cover does so, because
    no decoy joins two of the omitted ones.
    """
    omitted = vertices - cover
    edges = [edge for clique in range(omitted) for edge in combinations(range(clique, vertices, omitted), 2)]
    drawn = rng.integers((omitted, 0), vertices, size=(decoys, 2))
    labelled = rng.permutation(vertices)[np.vstack([edges, drawn[drawn[:, 0] != drawn[:, 1]]])]
    return np.unique(np.sort(labelled), axis=0)
