"""Keeping the linear algebra of a fit on one thread.

A fit makes thousands of calls on small matrices. BLAS threads spin while they wait for each other
there, so beside a render a fit stalls. docs/benchmarks.md has the measurements.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def one_blas_thread() -> AbstractContextManager[object]:
    """A context in which BLAS has one thread, and after which it has as many as before."""
    controller = _controller()
    return nullcontext() if controller is None else controller.limit(limits=1, user_api="blas")


@cache
def _controller() -> Any:
    """threadpoolctl's view of the loaded libraries, which takes milliseconds to build.

    It is None in a clone that has only scipy, where fits are right but may be slower.
    """
    if find_spec("threadpoolctl") is None:
        return None
    import_module("scipy.linalg")  # scipy has its own BLAS, which is seen only once loaded.
    return import_module("threadpoolctl").ThreadpoolController()
