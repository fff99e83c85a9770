"""The rules of schools and conferences. Most are lists of clauses from `quantalloc.rules`."""
