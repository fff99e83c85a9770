"""The tuning constants of `prices`. None of them bears on whether a bound is valid."""

# The pricing subproblem

EXACT_NEEDS, EXACT_AMONG_MANY = 24, 4
"""Up to so many needs are all priced exactly. Where there are more, only the lowest few are."""
FEW_THETAS, MANY_THETAS = 6, 24
"""How many thresholds θ an estimated profit tries: few if an agent's range of needs is wide, and otherwise many."""

# Shortlists

LARGEST_REGRET = 1e30
"""It stands for infinity, so that regrets can be subtracted."""
REGRET_GROWTH = 1.5
"""A pair's remembered regret grows so many times from one full pass to the next."""
TIE_NOISE = 1e-6
"""The noise that breaks ties between regrets, as a share of the utilities' spread."""


def shortlist_width(typical_need: float, most_needed: int, item_count: int) -> int:
    """How many of each agent's pairs the steps look at."""
    return int(60 + 8 * typical_need + 3 * most_needed + item_count / 100)


# Subgradient steps

MOST_EXCESS = 3
"""The excess demand is clipped here, so that one popular item cannot dominate a step."""
DESCENT_MOMENTUM, RECOVERY_MOMENTUM = 0.7, 0.5
"""The share of the last direction that a step keeps."""
AVERAGING_RATE = 6
"""The running mean of a descent's points covers about the last 1 / AVERAGING_RATE of its steps."""
SUBSIDY_STEPS, FIRST_SUBSIDY_DIVISOR = 20, 8
"""A descent begins with so many steps on the subsidy alone, the first shorter than a price step by this factor."""
FIRST_STRIDE, LEAST_STRIDE, STRIDE_GROWTH = 0.1, 1e-3, 1.2
"""The subsidy's step as a share of the prices', and its growth while it keeps its direction."""

# Rounds of descent and rounding

FEWEST_STEPS, FIRST_STEPS, MOST_STEPS = 8, 64, 512
"""The steps of a descent double from round to round, within these ends."""
CELLS_PER_STEP = 10
"""A tiny table gets at most one step for so many cells."""
FIRST_STEP_LENGTH = 0.05
"""The first step, as a share of the utilities' spread, divided among the items that decide a value."""
STEP_DECAY = 4
"""The last step of a descent is so many times shorter than its first."""
STEP_SHRINKAGE = 1.4
"""After a round without good progress, steps are so many times shorter."""
USUAL_ITEMS = 1000
"""With more items than this, the prices that an agent chooses among lie closer together, and steps are shorter."""
GOOD_PROGRESS, SOME_PROGRESS = 1 / 8, 0.03
"""The share of the gap that a round must close for steps to keep their length, and for it to count as fruitful."""
NEGLIGIBLE_GAP = 1e-6
"""A gap below this share of the spread counts as closed, since a gap can shrink for ever."""
FRUITLESS_ROUNDS = 4
DESCENT_SHARE, RECOVERY_SHARE = 0.3, 0.8
"""The largest share of the remaining time for one descent, and for one recovery."""
ALLOCATION_RESERVE, LAST_DESCENT_SHARE = 1.3, 0.6
"""Once the time left is under this multiple of the last recovery's, rounds only descend, each for this share of it."""
ROUNDING_RESERVE = 1.3
"""This multiple of the last rounding's time is reserved for the next rounding."""

# Recovering an allocation

RECOVERY_STEPS = 4
"""A recovery takes this many steps for each step of the descent before it."""
PULL = 0.1
"""How far the proximal term's centre moves towards each new column."""
FIRST_STRENGTH, LAST_STRENGTH = 0.03, 30
"""The proximal term's strength, times the spread."""
SIZE_WEIGHT = 0.1
"""Straying by the whole range of sizes costs this share of straying by the spread of the utilities."""
LATE_STEPS = 10
"""Of this many last steps, the one whose sizes come nearest to the supply gives the needs."""
FINEST_RESOLUTION, COARSEST_RESOLUTION = 1 / 1000, 1 / 40
"""The least difference in levels that a rounding resolves, as a share of the spread."""
WORTHWHILE_GAIN = 0.1
"""The rounding is repeated at lower levels while that closes this share of the gap."""

# Belief propagation

LEAST_MESSAGE_NEED = 4
"""Belief propagation is tried where at least this many items typically decide a value."""
STEPS_BEFORE_MESSAGES, MESSAGE_SHARE = 256, 0.5
"""It starts once descents have this many steps, and takes at most about this share of the remaining time."""
MESSAGE_PASSES, MESSAGE_PLACES = 1000, 10
"""The passes of one run, and the pairs that it looks at for each item that an agent needs."""
REINFORCEMENT = 0.1
"""At the last pass, a pair's bonus is this share of the margin by which its bid wins."""
MESSAGE_DAMPING = 0.2
"""The share of its last bid that an agent keeps."""
MESSAGE_NOISE = 1e-4
"""The noise that makes runs differ, as a share of the spread."""

# Column generation

SEED_POINTS = 20
"""The first columns are the best ones at this many random prices within the first box."""
LEAST_REDUCED_PROFIT = 1e-7
"""The solver's own tolerance."""
DIVE_SHARE, DIVE_ROUNDS = 0.1, 4
"""A step of the dive fixes this share of the agents who mix levels, and then prices so many times."""
HOLDING_STRENGTH = 1e12
"""The strength of a proximal term that admits no other level."""

# The set-cover relaxation

FEW_AGENTS = 4
"""The relaxation is used where this many agents could take all the chores between them."""
COVER_ROWS, COVER_COLUMNS = 20, 40
"""The most rows and the most columns that one round adds."""
COVER_SMOOTHING = 0.5
"""Columns are priced at a mix of the best rewards so far, with this weight, and the LP's own."""
COVER_PROGRAM_SHARE = 0.3
"""The share of its time after which the linear program gives way to the volume algorithm."""
FIRST_VOLUME_STEP, LAST_VOLUME_STEP = 1.0, 1e-3
"""The volume algorithm's first and last step, in units of the mean reward."""
VOLUME_GROWTH, VOLUME_DECAY = 1.1, 0.99
"""The step's change after a gain, and after none."""
VOLUME_WEIGHT = 0.02
"""The weight of each new shortfall in the running mean."""

# Closing the gap

FIRST_MARGIN, MARGIN_GROWTH, LAST_MARGIN = 1 / 16, 3, 1 / 2
"""The first margin as a share of the gap, its growth, and the share from which it spans the whole gap."""
SMALL_TERMS, PROVABLE_TERMS = 4_000, 25_000
"""A program up to the first size is solved before more rounds. One up to the second skips the narrow margins."""
MOST_TERMS, TERMS_PER_AGENT = 60_000, 30
"""The largest program has so many terms, and so many more for each agent."""
OPTIONAL_ITEM_TERMS = 4
"""What an optional item adds to a program's size."""
MOST_LISTED_COLUMNS = 300
"""A family with at most this many columns is split into those columns."""
LOW_LEVEL_SHARE, PLENTY = 0.5, 4
"""A family leaves its items open if this share of them reach its level, and unpriced ones fill it so many times."""
MOST_PAIRS = 200_000
"""The most allowed pairs in a program that has a variable for each."""
MOST_TIES = 12
"""A proof is given up after cutting off so many allocations that tie with the best, or nearly so."""

# The schedule

COVER_SHARE, LINEAR_SHARE, DIVE_TIME_SHARE, MARGIN_SHARE = 0.6, 0.3, 0.08, 0.8
"""The most of the remaining time for set cover, for column generation, for the dive, and for one narrow margin."""
DIVE_LENGTH = 5
"""A dive takes about so many times as long as the column generation before it."""
FEW_MIXED, ROUNDS_SHARE = 0.25, 0.05
"""Where at most this share of the agents mix levels, or a proof is near, further rounds get this share of the time."""
LONGEST_SECONDS = 600
"""The time limit where there is none."""


def linear_seconds(agent_count: int, resource_count: int, need: float) -> float:
    """About how long column generation takes, where a column has so many items.

    Long columns make the basis dense, though no more so past ten items. Where a few of them hold most of the
    items, the basis is small again.
    """
    density = min(need, 10, resource_count / need)
    return float(((agent_count + resource_count) * density**2 / 50_000) ** 2)
