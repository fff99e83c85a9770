"""Questions about allocations: evaluate one, or compare valuations."""
