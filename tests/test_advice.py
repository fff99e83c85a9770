"""A message keeps its advice as data wherever it goes."""

import copy
import json
import pickle
import traceback

import pytest

import quantalloc
from quantalloc import Advice, Algorithm, Decline, DeclinedError, Guarantee, InputError, Outcome, Violation
from quantalloc.advice import advice_in, joined, pieces, reworded
from quantalloc.errors import Place
from quantalloc.wording import listed

SLOW = "it is slow; raise " + Advice("time_limit") + ", or use " + Advice(algorithm="auto", seed=None)
DATA = [("time_limit", {}), ("algorithm", {"algorithm": "auto", "seed": None})]


def data(message):
    assert "".join(pieces(message)) == message
    return [(advice.option, advice.settings) for advice in advice_in(message)]


def test_it_reads_as_plain_text_with_flags():
    assert SLOW == "it is slow; raise --time-limit, or use --algorithm auto"
    assert json.loads(json.dumps(SLOW)) == SLOW
    assert reworded(SLOW, lambda advice: advice.option.upper()) == "it is slow; raise TIME_LIMIT, or use ALGORITHM"


@pytest.mark.parametrize(
    "carry",
    [
        lambda message: "so " + message + ".",
        lambda message: joined("; ", ["first", message, "last"]),
        lambda message: listed(["first", message, "last"]),
        lambda message: Violation(message, agents=[1]),
        lambda message: Place(message).at_row(3).within("cell 2"),
        lambda message: str(InputError.at(Place("a.csv").at_row(2), message)),
        lambda message: str(DeclinedError("mine", message)),
    ],
)
@pytest.mark.parametrize("send", [lambda same: same, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_the_data_is_kept(carry, send):
    assert data(send(carry(SLOW))) == DATA


def test_text_that_looks_like_a_flag_is_not_advice():
    assert data("the name '--load 3' is unknown; see " + Advice("names")) == [("names", {})]


@pytest.mark.parametrize("error", [InputError.in_option("load", SLOW), DeclinedError("mine", SLOW)])
def test_an_error_has_its_advice_and_shows_it_as_keywords(error):
    for each in (error, pickle.loads(pickle.dumps(error))):
        assert [(advice.option, advice.settings) for advice in each.advice] == DATA
        assert traceback.format_exception_only(each)[1:] == [
            "In Python, --time-limit is time_limit=…; --algorithm auto is algorithm='auto', seed=None\n"
        ]


def test_an_error_without_advice_has_no_note():
    error = InputError.in_option("load", "it is no number")
    assert (str(error), error.advice, hasattr(error, "__notes__")) == ("--load: it is no number", (), False)


def test_advice_comes_through_from_an_algorithm():
    class Shy(Algorithm):
        name = "shy"

        def guarantee(self, problem):
            return Guarantee() if problem.n == 1 else Decline(SLOW)

        def solve(self, problem, search):
            return Outcome(reason=SLOW, notes=(SLOW,))

    result = quantalloc.solve([[1, 2]], algorithm=Shy())
    assert data(result.reason) == data(result.notes[-1]) == DATA
    with pytest.raises(DeclinedError) as caught:
        quantalloc.solve([[1, 2], [2, 1]], algorithm=Shy())
    assert data(caught.value.reason) == DATA
