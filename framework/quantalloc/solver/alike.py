"""Agents whose rows are the same in every table of an instance, and items whose columns are."""

from collections.abc import Iterator

import numpy as np

from quantalloc.model.arrays import BoolArray, FloatArray, IntArray
from quantalloc.model.instance import Instance
from quantalloc.model.pair_table import PairTable, SparseTable

# The most entries that are looked at in one step, which bounds the memory.
_BLOCK = 1 << 18
# So many entries of a dense row mostly tell it from all others.
_FIRST_ENTRIES = 32
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def alike(instance: Instance, of_items: bool) -> IntArray:
    """For each agent, or item, the first one that the tables do not tell it from. That may be itself."""
    tables = instance.value_table, instance.forbidden_table, instance.forced_table
    firsts = np.zeros(tables[0].shape[of_items], np.int64)
    for table in tables:
        if isinstance(table, SparseTable):
            firsts = _split_by_sparse(firsts, table, of_items) if _shared(firsts).size else firsts
        else:
            firsts = _split_by_dense(firsts, table, of_items)
    return firsts


def _shared(firsts: IntArray) -> IntArray:
    """Those who are still alike with another."""
    return np.flatnonzero(np.bincount(firsts)[firsts] > 1)


def _split(firsts: IntArray, members: IntArray, digests: FloatArray) -> IntArray:
    """Of these members, only those with the same digest stay alike."""
    _, first, inverse = np.unique(firsts[members] + 1j * digests, return_index=True, return_inverse=True)
    firsts = firsts.copy()
    firsts[members] = members[first[inverse]]
    return firsts


def _hashes(places: IntArray, entries: FloatArray) -> FloatArray:
    """A whole number under 2³⁰ for each entry at its place, so that a sum of them is exact in any order."""
    bits = np.asarray(entries + 0.0, np.float64).view(np.uint64) + (places.astype(np.uint64) + np.uint64(1)) * _MIXER
    hashes: FloatArray = ((bits ^ bits >> np.uint64(32)) * _MIXER >> np.uint64(34)).astype(np.float64)
    return hashes


def _split_by_dense(firsts: IntArray, table: PairTable, of_items: bool) -> IntArray:
    lines = table.dense.T if of_items else table.dense
    start, width = 0, _FIRST_ENTRIES
    while start < lines.shape[1] and (members := _shared(firsts)).size:
        width = max(1, min(width, _BLOCK // len(members)))
        block = lines[:, start : start + width] if len(members) == len(lines) else lines[members, start : start + width]
        if (differs := _differing(block, members.searchsorted(firsts[members]))).any():
            firsts = _split(firsts, members[differs], _hashes(np.arange(block.shape[1]), block[differs]).sum(1))
            # The digests only propose who is alike. Whoever still differs from the first of its class stands alone.
            differing = members[_differing(block, members.searchsorted(firsts[members]))]
            firsts[differing] = differing
        start, width = start + width, 4 * width
    return firsts


def _differing(block: FloatArray, firsts: IntArray) -> BoolArray:
    differs: BoolArray = (block != block[firsts]).any(axis=1)
    return differs


def _split_by_sparse(firsts: IntArray, table: SparseTable, of_items: bool) -> IntArray:
    m, everyone = table.shape[1], np.arange(len(firsts))
    firsts = firsts if of_items else _split(firsts, everyone, table.rest.astype(np.float64))
    if not table.stored:
        return firsts
    digests, counts = np.zeros(len(firsts)), np.zeros(len(firsts))
    for own, others, entries in _blocks(table, of_items):
        digests += np.bincount(own, _hashes(others, entries), len(firsts))
        counts += np.bincount(own, minlength=len(firsts))
    firsts = _split(_split(firsts, everyone, counts), everyone, digests)
    if not _shared(firsts).size:
        return firsts
    # The digests only propose who is alike. Whoever has an entry that the first of its class lacks stands alone.
    for own, others, entries in _blocks(table, of_items):
        later = np.flatnonzero(firsts[own] != own)
        first, other = firsts[own[later]], others[later]
        places = table.listing.find(other * m + first if of_items else first * m + other)
        differing = own[later[(places < 0) | (table.entries[places] != entries[later])]]
        firsts[differing] = differing
    return firsts


def _blocks(table: SparseTable, of_items: bool) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
    """The listed pairs, as their members on this side and on the other, with their entries."""
    for start in range(0, table.stored, _BLOCK):
        agents, items = np.divmod(table.listing.pairs[start : start + _BLOCK], table.shape[1])
        entries = table.entries[start : start + _BLOCK]
        yield (items, agents, entries) if of_items else (agents, items, entries)
