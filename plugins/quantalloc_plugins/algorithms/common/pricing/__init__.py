"""What can carry a price, and each agent's ranked pairs to choose among."""
