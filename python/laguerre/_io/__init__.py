"""Readers of sites and sources, and writers of cells.

`sites`, `sources` and `export` pick the format, and call the other modules.
"""
