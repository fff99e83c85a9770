"""Rough running times, in seconds for each cell of the table. `auto` uses them only to order its steps."""

EXTREME_CHORES = 5e-9
GREEDY = 2e-7
IDENTICAL_EGALITARIAN = 2e-8
OFFSET_MATCHING = 3e-8
OPTIMIST = 5e-8
PARITY_MATCHING = 2e-7
SCAPEGOAT = 8e-8
SET_COVER = 5e-8

# identical-utilitarian's time goes by its dynamic programme, not by the table of values.
DYNAMIC_PROGRAMME_LAYER = 1e-5
DYNAMIC_PROGRAMME_STEP = 8e-9
