"""Leximin by an upward sweep.

Each module uses only earlier ones: residual, network, choices, shortlist, cuts, program, sweeping, passes, algorithm.
"""
