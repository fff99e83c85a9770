"""A problem with its agents and items in another order, or with some agents left out."""
