"""Leximin by an upward sweep.

Each module uses only those before it: residual, network, choices, shortlist, cuts, program, sweeping, algorithm.
"""
