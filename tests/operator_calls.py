"""Calling the operators as an artist does, and checking their refusals."""

from contextlib import contextmanager

import bpy
import pytest


def run(operator="primitive", **options):
    """Run an operator, and return the objects that it makes."""
    before = set(bpy.data.objects)
    assert getattr(bpy.ops.surface_fit, operator)(**options) == {"FINISHED"}
    bpy.context.view_layer.update()
    return [obj for obj in bpy.data.objects if obj not in before]


def result_or_refusal(operator, **options):
    """Run an operator, and return the objects that it makes or the message that refuses it."""
    try:
        return run(operator, **options)
    except RuntimeError as error:
        message = str(error)
    assert "Traceback" not in message, message
    assert "context is incorrect" not in message
    return message


def attempt(operator, **options):
    """Run an operator, and return the objects that it makes, or None if it is refused."""
    outcome = result_or_refusal(operator, **options)
    return None if isinstance(outcome, str) else outcome


def fit(operator="primitive", **options):
    """Run an operator that makes one object, and return that object and its record."""
    (made,) = run(operator, **options)
    return made, made["surface_fit"].to_dict()


@contextmanager
def refused(cause):
    """Expect a refusal that matches `cause`, and that leaves the file as it was."""

    def state():
        blocks = bpy.data.objects, bpy.data.meshes, bpy.data.materials, bpy.data.collections
        return bpy.context.mode, [len(block) for block in blocks]

    before = state()
    with pytest.raises(RuntimeError, match=cause) as raised:
        yield
    assert "Traceback" not in str(raised.value)
    assert state() == before
