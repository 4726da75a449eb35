"""`solve`, its five methods, and the `Solution` that they all return."""
