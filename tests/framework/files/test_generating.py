import numpy as np
import pytest

from quantalloc import Generator, InputError, PluginError, Registry, generate


@pytest.mark.parametrize("name", Registry.installed().of_kind(Generator))
def test_a_seed_repeats_and_another_differs(name):
    first, again, other = (generate(name, seed).values for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_parameters_come_from_the_name_or_from_keywords():
    instance = generate("uniform:agents=2", items=3)
    assert (instance.agents, instance.items) == (("a1", "a2"), ("g1", "g2", "g3"))


@pytest.mark.parametrize(
    ("spec", "arguments", "message"),
    [
        ("unifrom", {}, "did you mean 'uniform'"),
        ("uniform", {"agent": 3}, "did you mean 'agents'"),
        ("uniform:agents=2", {"agents": 3}, "given twice"),
        ("uniform", {"items": 0}, "items"),
        ("uniform", {"seed": -1}, "--seed"),
        ("binary:density=nan", {}, "density"),
        ("uniform", {"agents": 10**6, "items": 10**6}, "over the limit"),
        (Registry.installed().create(Generator, "uniform"), {"items": 3}, "given as an object"),
    ],
)
def test_bad_input_is_named(spec, arguments, message):
    with pytest.raises(InputError, match=message):
        generate(spec, **arguments)


@pytest.mark.parametrize(("draw", "message"), [(lambda: 1 / 0, "failed: ZeroDivision"), (list, "returned list")])
def test_a_faulty_generator_is_named(draw, message):
    class Faulty(Generator):
        name = "faulty"

        def generate(self, rng):
            return draw()

    with pytest.raises(PluginError, match=f"generator faulty {message}"):
        generate(Faulty)
