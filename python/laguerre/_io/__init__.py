"""Readers of sites and sources, and writers of cells."""
