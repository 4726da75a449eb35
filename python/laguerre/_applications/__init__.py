"""What is built on the solver."""
