"""Fault trees in the Open-PSA Model Exchange Format.

A file is parsed by `_xml` and checked by `_grammar`, and `_definitions` resolves its names. Then
`_logic` turns its formulas into a structure, and `_probabilities` evaluates its basic events.
"""

from relicore.fault_trees._tree import FaultTree, read_openpsa

__all__ = ["FaultTree", "read_openpsa"]
