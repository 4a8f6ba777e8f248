"""The table of living expressions. A WeakValueDictionary would do, but its cost shows in every small solve.

A key holds the ids of the operands. They stay unique, because the node keeps its operands alive.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Hashable
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from contractors.expressions.expression import Expression

_table: dict[Hashable, weakref.ref[Expression]] = {}
_lock = threading.RLock()


def recall(key: Hashable) -> Expression | None:
    reference = _table.get(key)
    return None if reference is None else reference()


def intern(key: Hashable, node: Expression) -> Expression:
    """The node that has this key already, or else the given one."""
    with _lock:
        if (known := recall(key)) is not None:
            return known
        _table[key] = weakref.ref(node, partial(_forget, key))
        return node


def _forget(key: Hashable, dead: object) -> None:
    with _lock:
        if _table.get(key) is dead:
            del _table[key]
