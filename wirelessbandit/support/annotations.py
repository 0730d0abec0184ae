"""Annotations that name a type which was imported only under ``TYPE_CHECKING``.

Python 3.14 evaluates an annotation when it is first read, and such a one then raises a `NameError`.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any

if sys.version_info >= (3, 14):
    from annotationlib import Format, get_annotations


def signature(function: Callable[..., Any]) -> inspect.Signature:
    """Do as `inspect.signature` does, but leave the annotations as text."""
    if sys.version_info >= (3, 14):
        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def make_readable(function: Callable[..., Any]) -> None:
    """Turn a function's annotations into text if they raise. numba and cloudpickle read them."""
    if sys.version_info >= (3, 14):
        try:
            get_annotations(function)
        except NameError:
            function.__annotations__ = get_annotations(function, format=Format.STRING)
