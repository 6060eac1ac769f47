"""The `slow_except` mark, which keeps a few cases of a sweep quick and makes the others `slow`.

`slow_except(shape="CONE", seed={0, 1})` keeps the cases with that shape and either seed. With
several such marks, a case that any of them names is kept.
"""

import pytest


def names(mark, case):
    return all(
        case.callspec.params[name] in (wanted if isinstance(wanted, set) else [wanted])
        for name, wanted in mark.kwargs.items()
    )


@pytest.hookimpl(wrapper=True)
def pytest_pycollect_makeitem():
    cases = yield
    if isinstance(cases, list) and cases and (marks := list(cases[0].iter_markers("slow_except"))):
        for mark in marks:
            if not any(names(mark, case) for case in cases):
                raise LookupError(f"{cases[0].originalname} has no case with {mark.kwargs}")
        for case in cases:
            if not any(names(mark, case) for mark in marks):
                case.add_marker(pytest.mark.slow)
    return cases
