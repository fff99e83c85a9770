import pytest

import quantalloc
from files import saved


@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("words", "scores", "values"),
    [
        (["no", "maybe"], None, [0, 2]),
        (["No", "No_Bid"], None, [-1, 0]),
        (["Not Willing", "not  entered"], None, [-1, 0]),
        (["no", "neutral"], "neutral=1", [0, 1]),
        (["no", "no answer"], "no answer=-2", [-3, -2]),
        (["no", "neutral"], "no=0", [0, 0]),
    ],
)
def test_a_refusal_scores_below_no_bid(words, scores, values, codec):
    matrix = saved("m.csv", f"agent,x,y\nA,{words[0]},{words[1]}\n", codec)
    listed = saved("l.csv", f"agent,item,bid\nA,x,{words[0]}\nA,y,{words[1]}\n", codec)
    for data in (matrix, listed, [words]):
        assert quantalloc.read(data, scores=scores).values.tolist() == [values]


def test_the_word_for_no_bid_may_come_last_and_is_not_a_name():
    rows = "agent,item,bid\n" + "".join(f"A,{item},no\n" for item in range(3000))
    instance = quantalloc.read(saved("a.csv", rows + "A,z,neutral\n"))
    assert (instance.values.min(), instance.label(-1)) == (-1, "no")
    assert "no=-1, neutral=0" in instance.notes[0]
    assert quantalloc.read(saved("a.csv", rows + "A,neutral,yes\n")).values.min() == 0
