"""Renewal theory and replacement policies."""
