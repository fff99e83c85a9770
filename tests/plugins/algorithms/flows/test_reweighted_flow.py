import numpy as np
from scipy.sparse import coo_array

import quantalloc
from quantalloc.model import pair_table
from quantalloc.testing import check_algorithm


def test_it_conforms():
    assert check_algorithm("reweighted-flow", problems=40) == 40


def test_it_serves_a_paper_with_few_reviewers_first_on_a_sparse_table(monkeypatch):
    monkeypatch.setattr(pair_table, "MAX_CELLS", 0)
    # The highest total gives both of the first two reviewers to paper 0, and leaves paper 1 with 2.
    scores = coo_array(np.array([[90, 90, 40, 40, 0, 0], [6, 5, 0, 0, 1, 1]]))
    options = {"valuation": "additive", "load": 2, "copies": "0-1", "missing": "forbid"}
    assert quantalloc.solve(scores, objective="utilitarian", **options).agent_values["1"] == 2
    result = quantalloc.solve(scores, algorithm="reweighted-flow", **options)
    assert (result.status, result.value, result.total) == ("optimal", 11, 91)
