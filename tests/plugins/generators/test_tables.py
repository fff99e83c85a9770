import numpy as np
import pytest

from quantalloc import InputError, generate


def test_uniform_is_on_the_unit_interval_to_four_decimals():
    values = generate("uniform", agents=50, items=400).values
    assert (values.round(4) == values).all()
    assert np.quantile(values, [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.25, 0.5, 1], abs=0.02)


def test_correlated_is_the_mean_of_quality_and_noise():
    rng = np.random.default_rng(3)
    expected = ((rng.random(7) + rng.random((4, 7))) / 2).round(4)
    assert (generate("correlated", seed=3, agents=4, items=7).values == expected).all()


def test_binary_has_its_density():
    values = generate("binary:density=0.2", agents=50, items=400).values
    assert set(values.flat) == {0, 1}
    assert values.mean() == pytest.approx(0.2, abs=0.02)


def test_identical_repeats_one_varied_row():
    values = generate("identical").values
    assert (values == values[0]).all()
    assert len(set(values[0])) > 30


def test_bids_are_sparse_and_clustered():
    def spread_of_overlaps(topics):
        values = generate("bids", agents=60, items=500, topics=topics).values
        assert set(values.flat) == {0, 1, 2}
        assert ((values > 0).sum(1) == 50).all()
        return np.corrcoef(values)[np.triu_indices(60, 1)].std()

    assert spread_of_overlaps(5) > 1.5 * spread_of_overlaps(1)


def test_too_many_topics_are_bad_input():
    with pytest.raises(InputError, match="topics"):
        generate("bids", topics=10**21)
