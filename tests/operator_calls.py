"""Driving the operators as an artist does, and looking at what they make."""

from contextlib import contextmanager

import bpy
import pytest


def run(operator="primitive", **options):
    """The objects that an operator makes."""
    before = set(bpy.data.objects)
    assert getattr(bpy.ops.surface_fit, operator)(**options) == {"FINISHED"}
    bpy.context.view_layer.update()
    return [obj for obj in bpy.data.objects if obj not in before]


def result_or_refusal(operator, **options):
    """As `run`, or the message with which it is refused."""
    try:
        return run(operator, **options)
    except RuntimeError as error:
        message = str(error)
    assert "Traceback" not in message, message
    assert "context is incorrect" not in message
    return message


def attempt(operator, **options):
    """As `run`, or None if it is refused with a message."""
    outcome = result_or_refusal(operator, **options)
    return None if isinstance(outcome, str) else outcome


def fit(operator="primitive", **options):
    (made,) = run(operator, **options)
    return made, made["surface_fit"].to_dict()


@contextmanager
def refused(cause):
    def state():
        blocks = bpy.data.objects, bpy.data.meshes, bpy.data.materials, bpy.data.collections
        return bpy.context.mode, [len(block) for block in blocks]

    before = state()
    with pytest.raises(RuntimeError, match=cause) as raised:
        yield
    assert "Traceback" not in str(raised.value)
    assert state() == before
