"""Fault trees, which are read and written in the Open-PSA Model Exchange Format."""

from relicore.fault_trees._tree import FaultTree, read_openpsa

__all__ = ["FaultTree", "read_openpsa"]
