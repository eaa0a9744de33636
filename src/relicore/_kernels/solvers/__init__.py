"""The inner loops of availability without simulation."""
