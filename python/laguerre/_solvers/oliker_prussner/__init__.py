"""Oliker and Prussner's method: one weight moves at a time."""
