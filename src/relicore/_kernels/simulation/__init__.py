"""Monte Carlo simulation of repairable systems and state models."""
