"""A graph's key in a cache on disk, which means the same in every run."""

import hashlib
import io
import pickle
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any

import pytensor
from pytensor.compile.builders import SymbolicOp
from pytensor.graph.op import HasInnerGraph, Op
from pytensor.scalar import Cast, ScalarOp

from bayes_resight.inference.graph_cache import Tensor, fingerprint

# Their versions are a part of the key, so a name in one of them says what the thing does.
_LIBRARIES = ("pymc", "pytensor", "numba", "numpy", "scipy")
_SETTINGS = ("floatX", "numba__fastmath", "optimizer_excluding", "optimizer_including")


def lasting_key(outputs: Sequence[Tensor], inputs: Sequence[Tensor], *compilers: str) -> str | None:
    """None if the graph holds anything, such as a user's own Op, that could change unnoticed.

    `compilers` are the source files that turn the graph into code. An Op from outside the libraries
    may vouch for itself with a `lasting_key` of its own.
    """
    versions = [__import__(name).__version__ for name in _LIBRARIES]
    settings = [str(getattr(pytensor.config, name, None)) for name in _SETTINGS]
    text = io.BytesIO()
    pickler = _Pickler(text)
    pickler.fast = True  # Or equal graphs would differ in which of their parts are one object.
    try:
        pickler.dump((sys.version, versions, settings, fingerprint(outputs, inputs)))
    except (pickle.PicklingError, AttributeError, RecursionError, TypeError, ValueError):
        return None
    sources = [Path(compiler).read_bytes() for compiler in compilers]
    return hashlib.sha256(b"".join([*sources, text.getvalue()])).hexdigest()


class _Pickler(pickle.Pickler):
    """Writes all that defines each operation, and refuses what it cannot see into."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | FunctionType):
            if thing.__module__.partition(".")[0] not in (*_LIBRARIES, "builtins", "copyreg"):
                raise pickle.PicklingError(thing)
        elif hasattr(thing, "lasting_key"):
            if thing.lasting_key is None:
                raise pickle.PicklingError(thing)
            return str, (thing.lasting_key,)
        elif isinstance(thing, HasInnerGraph) and not isinstance(thing, SymbolicOp):
            raise pickle.PicklingError(thing)
        elif isinstance(thing, Op) and hasattr(thing, "__props__"):
            # As for PyTensor's own equality. The rest follows from these, or is left by a call.
            return tuple, ((type(thing), *(getattr(thing, name) for name in thing.__props__)),)
        elif isinstance(thing, Cast):
            return tuple, ((Cast, thing.o_type.dtype),)
        elif isinstance(thing, Op) and not isinstance(thing, ScalarOp) and vars(thing):
            raise pickle.PicklingError(thing)  # It may hold a user's function, by its name alone.
        elif isinstance(thing, Mapping):  # PyTensor's own kind remembers whether it was hashed.
            return tuple, (tuple(thing.items()),)
        return NotImplemented
