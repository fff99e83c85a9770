from fractions import Fraction

import numpy as np
import pytest

from quantalloc import InputError, parse_quantile, parse_range


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        (0.4, "2/5"),
        (np.float64(0.28), "7/25"),
        ("0.33", "33/100"),
        (" 1 / 3 ", "1/3"),
        ("12.5 %", "1/8"),
        ("0,25", "1/4"),
        ("MAX", "1"),
        (0, "0"),
        (1e-7, "1/10000000"),
        (Fraction(2, 7), "2/7"),
    ],
)
def test_quantiles_are_exact(setting, expected):
    assert parse_quantile(setting) == Fraction(expected)


@pytest.mark.parametrize("setting", [1.5, -0.1, "3/2", "150%", "1/0", "half", "", float("nan"), True, "1e999999999"])
def test_a_bad_quantile_names_its_place(setting):
    with pytest.raises(InputError, match=r"^--quantile: "):
        parse_quantile(setting, "--quantile")


@pytest.mark.parametrize("setting", ["2-6", "2 – 6", "2..6", "2 to 6", (2, 6), [2.0, "6"], (np.int64(2), 6)])
def test_ranges_as_people_write_them(setting):
    assert parse_range(setting) == (2, 6)


@pytest.mark.parametrize("setting", ["6-2", -1, 2.5, "many", (1, 2, 3), (-1, 2), True, None, "1,000"])
def test_a_bad_range_names_its_place(setting):
    with pytest.raises(InputError, match=r"^--load: "):
        parse_range(setting, "--load")
