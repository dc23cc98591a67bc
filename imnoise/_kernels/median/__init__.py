"""Median filters."""
