"""The Lagrangian relaxation of the items' copies."""
