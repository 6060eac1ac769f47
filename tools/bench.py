"""Run the benchmarks that are named, or all of them, and print their tables."""

import importlib
import sys

from checkout import import_package
from dev import ROOT

BENCHMARKS = (
    "peers",
    "splines",
    "sensitivity",
    "scaling",
    "segmenting",
    "face_edits",
    "rebuilding",
    "threads",
    "long_steps",
)

import_package()  # Also in the processes that the benchmarks start.

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Use {', '.join(BENCHMARKS)}")
    sys.path.append(str(ROOT / "benchmarks"))
    for name in sys.argv[1:] or BENCHMARKS:
        importlib.import_module(name).main()
