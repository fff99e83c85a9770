"""Placeholder."""


class Evaluation: ...


def evaluate() -> None: ...
