"""A cached property for objects that many threads share."""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Threads may each work out the value, but all get the first that was stored.

        The standard one holds a lock across every instance in Python 3.11, and in later versions
        lets a value be replaced, which could free a kernel object that another thread is reading.
        """

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))
