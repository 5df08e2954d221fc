"""Layer 2: one module a policy, each able to evaluate, optimise and simulate it."""
