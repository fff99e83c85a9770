"""Welfare where one item decides each agent's value. `algorithm` sets up the `slots`, and each objective fills them."""
