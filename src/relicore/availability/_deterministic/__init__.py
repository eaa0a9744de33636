"""Availability by inverting Laplace transforms."""
