"""Leximin by an upward sweep. `algorithm` gives the idea. The words that all modules use are these:

- A pair is *good* if its value reaches the agent's level, and otherwise *bad*. An agent reaches its level if it
  holds no more bad items than its *slack*.
- An agent is *rising* while its level follows the sweep's. Its *stop* is the level at which it is left behind.
- A *cut* proves that an agent cannot rise unless another stops. It gives a *row*: an inequality on who stops.
- A stop is *open* while ties leave it undecided whether the optimum has it. A *settled* agent has no open stop.

Each module uses only earlier ones: residual, network, choices, shortlist, cuts, program, sweeping, passes, algorithm.
"""
