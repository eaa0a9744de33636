"""The best times at which to inspect for a hidden failure."""
