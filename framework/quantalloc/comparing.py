"""Placeholder."""


class Comparison: ...


def compare() -> None: ...
