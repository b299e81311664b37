"""Forcing in and results out."""
