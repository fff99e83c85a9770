"""The rules of schools and conferences. Each is a list of clauses about a few items, or a few agents."""
