"""Placeholder."""


def generate() -> None: ...
