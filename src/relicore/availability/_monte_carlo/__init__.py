"""Availability by simulation."""
