"""Damped Newton: a start, a continuation across gaps, a direction and a line search."""
