"""The published systems, and what their availability is."""

from relicore._validation.cases import read_cases
from relicore._validation.leite_2009 import system_of

__all__ = ["CASES", "system_of"]

CASES = read_cases("leite-2009")
