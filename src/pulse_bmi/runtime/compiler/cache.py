"""The kernels' cache on disk. It is the one place that uses a private part of numba.

numba's own cache would key a closure on its pickle, which differs in every process. If a later
numba changes what is used here, kernels are compiled in each process, and nothing else is lost.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any


def keep_on_disk(compiled: Any, on_miss: Callable[[], None]) -> bool:
    """Give a kernel, whose name has to tell it from all others, a cache. Returns if it has one."""
    try:
        from numba.core.caching import FunctionCache

        class ByName(FunctionCache):  # type: ignore[misc]
            """A cache in which any damage to a file costs only the time to compile."""

            def load_overload(self, signature: object, context: object) -> object:
                found = None
                try:
                    # numba's own would first set up the whole compiler, a third of our start.
                    found = self._load_overload(signature, context)
                except Exception:  # a file that was cut off can raise nearly anything
                    with suppress(Exception):
                        self.flush()
                if found is None:
                    on_miss()
                return found

            def save_overload(self, signature: object, result: object) -> None:
                with suppress(Exception):  # such as a full disk
                    super().save_overload(signature, result)

            def _index_key(self, signature: object, codegen: Any) -> object:
                return signature, codegen.magic_tuple()

        compiled._cache = ByName(compiled.py_func)
    except Exception:  # no folder is writable, or numba has changed
        return False
    return True
