import inspect

import pytest

import quantalloc
from quantalloc.files.keywords import Keywords, ProblemKeywords
from quantalloc.files.options import all_options

SHIPPED = tuple(entry for entry in quantalloc.Registry.installed().entries if entry.origin.name == "quantalloc")
OPTIONS = set(all_options(quantalloc.Registry(SHIPPED)))


def test_the_typed_keywords_are_the_options():
    assert set(Keywords.__annotations__) == OPTIONS
    assert set(ProblemKeywords.__annotations__) == OPTIONS - {"algorithm", "why_not"}


@pytest.mark.parametrize("name", ["solve", "state", "read", "compare", "evaluate"])
def test_help_shows_each_keyword(name):
    function = getattr(quantalloc, name)
    taken = OPTIONS - {"algorithm", "why_not"} if name == "evaluate" else OPTIONS
    assert OPTIONS & set(inspect.signature(function).parameters) == taken
    assert all(f"\n    {option}: " in function.__doc__ for option in taken)


def test_a_keyword_may_be_spelt_as_a_flag_and_a_wrong_one_gets_a_suggestion():
    assert quantalloc.solve([[1]], **{"time-limit": 7}).time_limit == 7
    with pytest.raises(quantalloc.InputError, match="did you mean 'quantile'"):
        quantalloc.solve([[1]], quantil=0)
