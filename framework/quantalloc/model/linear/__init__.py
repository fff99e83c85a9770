"""The linear model that valuations, objectives and constraints add rows to. `engines.linear` is its public name."""
