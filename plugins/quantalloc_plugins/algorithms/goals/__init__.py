"""The loop over goals, which `auto` runs: it solves for one goal, holds it, and goes on to the next."""
