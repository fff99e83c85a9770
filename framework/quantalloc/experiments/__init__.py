"""Experiments: a grid of runs from one TOML file, journalled as they finish, with a table and a report."""

from quantalloc.experiments.running import Experiment, run

__all__ = ["Experiment", "run"]
