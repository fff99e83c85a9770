"""The page of `quantalloc serve`: a thin face on the library, for one user on their own machine."""
