"""Array-in, array-out wrappers of the solvers. Each loads its library on first use."""
