"""Staying near an earlier allocation, `problem.near`: as a tie-break, and under a limit on the pairs dropped."""
