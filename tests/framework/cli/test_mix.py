import quantalloc
from quantalloc.cli.mix import mix_parts

STUDENTS = {"0": {"gender": "F"}, "1": {"gender": "F"}, "2": {"gender": "M"}, "3": {"gender": "F"}}
PROBLEM = quantalloc.state({"Lee": [1] * 4, "Roy": [1] * 4}, items=STUDENTS, spread="gender")
CLASSES = quantalloc.Allocation([[0, 1], [2, 3]])


def test_a_few_classes_get_a_row_each():
    [table] = mix_parts(PROBLEM, CLASSES, room=80)
    assert [line.split() for line in table] == [["agent", "gender:", "F", "M"], ["Lee", "2", "0"], ["Roy", "1", "1"]]


def test_without_room_the_counts_are_given_as_ranges():
    assert list(mix_parts(PROBLEM, CLASSES, room=10)) == ["gender: each agent has 1 to 2 F, 0 to 1 M"]


def test_a_numbered_kind_is_set_off_from_its_count():
    years = {name: {"year": year} for name, year in zip(STUDENTS, "3343", strict=True)}
    problem = quantalloc.state({"Lee": [1] * 4, "Roy": [1] * 4}, items=years, spread="year")
    assert list(mix_parts(problem, CLASSES, room=10)) == ["year: each agent has 1 to 2 of kind 3, 0 to 1 of kind 4"]
