"""Build the problem, run the search, and verify each answer."""
