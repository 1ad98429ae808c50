"""Lifetime laws and their fits: one file for each family."""
