"""How much memory an object holds."""

import gc
import sys
import threading
import types

import numpy as np
import pandas as pd

# These lead out of the user's work and into the program.
_NOT_OWNED = (
    type,
    types.ModuleType,
    types.FunctionType,
    types.BuiltinFunctionType,
    types.MethodType,
    types.FrameType,
    threading.Thread,
)


def bytes_held(root: object) -> int:
    """The size of everything that `root` refers to. What is referred to twice, or by a view, counts once."""
    total, waiting = 0, [root]
    seen: dict[int, object] = {}  # the values keep the ids from being used again
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, _NOT_OWNED):
            continue
        seen[id(item)] = item
        if isinstance(item, np.ndarray):
            waiting.append(item.base)
        elif not isinstance(item, pd.DataFrame | pd.Series):  # which report their whole size themselves
            waiting += gc.get_referents(item)
        total += sys.getsizeof(item)
    return total
