"""A user's own part of a problem: a channel, an arrival process, a measure or a reward."""

import copy
import functools
import inspect
import pickle
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import Floats
from .code_specs import (
    changed_parameters,
    check_names,
    check_parameters,
    class_behind,
    find_object,
    is_object_spec,
    object_spec,
    source_and_class,
    with_paths,
)
from .paths import user_path
from .spec_grammar import split_spec, with_parameters

WRITTEN = ("title", "spec", "label", "meaning")


class Part:
    """A callable that is asked about a block of slots at a time. Each run calls a `fresh` copy.

    Two parts are equal if they have the same role and title. Their versions may still differ.

    Attributes:
        role: What it serves as, such as ``channel``.
        title: Its name, without parameters.
        label: What results call it.
        spec: The text that names it, or else an `object_spec`.
        meaning: The first line of its docstring, if that is known.
        means: The means of a recording's columns. None for any other part.
        rows: How many slots a recording has.
    """

    # So that it can stand in place of a built-in model.
    name: ClassVar[str] = "own"
    parameters: ClassVar[Mapping[str, Any]] = {}

    means: Floats | None = None
    rows: int | None = None

    def __init__(
        self,
        role: str,
        title: str,
        spec: str,
        label: str = "",
        meaning: str = "",
        given: Any = None,
    ) -> None:
        self.role, self.title, self.spec, self.label = role, title, spec, label or title
        self.meaning = meaning
        # The callable, or its pickle, or the file with that, or a spec. None if it is not at hand.
        self._given = given

    def __str__(self) -> str:
        return object_spec(self.title)

    def __repr__(self) -> str:
        return f"the {self.role} {self.title}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Part) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __getstate__(self) -> dict[str, Any]:
        from .packing import pack  # It loads numba, which --help need not wait for.

        return vars(self) | ({"_given": pack(self._given).data} if callable(self._given) else {})

    def __copy__(self) -> Self:
        other = type(self).__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        other = copy.copy(self)
        other._given = copy.deepcopy(self._given, memo)
        return other

    @property
    def heading(self) -> str:
        """Its name in the title of a table or a plot."""
        return self.label if len(self.label) <= 40 and ": " not in self.label else self.title

    @property
    def source(self) -> Any:
        """The callable as it was given, or the spec that loads it from any folder."""
        return self._given

    def titled(self, title: str) -> Self:
        """Return the same under another title."""
        if title == self.title:
            return self
        other = copy.copy(self)
        other.title = other.label = title
        return other

    def replace_source(self, source: bytes | Path) -> None:
        """Take it from this pickle from now on, or from the pickle in this file."""
        self._given = source

    def written(self) -> dict[str, str]:
        """Return what an output folder says of it. `read_part` reads that without running code."""
        return {key: getattr(self, key) for key in WRITTEN}

    def fresh(self) -> Self:
        """Return a copy that is ready to be called, in the state in which it was given."""
        other = copy.copy(self)
        other._given = self._built()
        return other

    def ask(self, start: int, *arguments: Any) -> Any:
        """Call it for the block that begins at the slot ``start``."""
        if not callable(self._given):  # It has been pickled in mid-episode.
            self._given = self._built()
        try:
            return self._given(*arguments)
        except Exception as error:
            error.add_note(f"This happened in {self!r}, for the slots from {start:,} on.")
            raise

    def numbers(self, block: Any, start: int, shape: tuple[int, ...], wanted: str) -> NDArray[Any]:
        """Return its answer as an array of numbers with this shape, which ``wanted`` describes."""
        try:
            array = np.asarray(block)
        except (ValueError, TypeError, RuntimeError) as error:
            array, wanted = np.asarray(None), f"{wanted} ({error})"
        if array.dtype.kind in "fiub" and shape in (array.shape, (*array.shape, 1)):
            return array.reshape(shape)
        given = f"the shape {array.shape}" if array.dtype.kind in "fiub" else f"{block!r:.60}"
        raise InputError(
            f"{self!r} gave {given} for the slots from {start:,} on. It must give an array of "
            f"numbers with the shape {shape}: {wanted}."
        )

    def _built(self) -> Any:
        given = self._given
        if given is None:
            raise InputError(
                f"{self!r} was passed in Python, so a text cannot name it. Pass it again, or name "
                f"its file, as in mine.py:{self.title}."
            )
        if isinstance(given, bytes | Path):
            return _called(repr(self), _unpickled(self, given), {})
        parameters: dict[str, Any] = {}
        if isinstance(given, str):
            name, parameters = split_spec(given)
            given = find_object(name)
        try:
            given = copy.deepcopy(given)
        except (TypeError, RuntimeError) as error:
            raise InputError(
                f"each run needs its own copy of {self!r}, but it cannot be copied: {error}. "
                "Create that object in its first call."
            ) from None
        if callable(given) and not isinstance(given, type) and hasattr(given, "__dict__"):
            # An array that the class holds would be shared by all copies, and changed in place.
            inherited = (name for base in type(given).__mro__ for name in vars(base))
            for name in inherited:
                if isinstance(array := inspect.getattr_static(given, name), np.ndarray):
                    vars(given).setdefault(name, array.copy())
        return _called(self.title, given, parameters)


def read_part(role: str, value: Any, built_in: Collection[str] = ()) -> Part | None:
    """Return the part that a value stands for, if it stands for a user's code. None is run."""
    if isinstance(value, Part):
        return value
    if isinstance(value, Mapping) and tuple(value) == WRITTEN:
        return Part(role, **value)
    if callable(value):
        inner = value.func if isinstance(value, functools.partial) else value
        title = getattr(inner, "__name__", type(inner).__name__).strip("<>")
        is_instance = not hasattr(inner, "__name__")
        shown = changed_parameters(value) if is_instance else getattr(value, "keywords", {})
        simple = {key: each for key, each in shown.items() if isinstance(each, int | float | str)}
        label = with_parameters(title, simple)
        return Part(role, title, object_spec(title), label, meaning_of(value), value)
    if not isinstance(value, str) or value.partition(":")[0].strip().lower() in built_in:
        return None
    if is_object_spec(value):
        return Part(role, value[1:-1], value)
    source, title = source_and_class(name := split_spec(value)[0])
    if not (title or source.endswith(".py")):
        return None
    anywhere = with_paths(value, lambda path: str(user_path(path).absolute()))
    return Part(role, title or source, value, title + value[len(name) :], given=anywhere)


def meaning_of(given: Any) -> str:
    """Return the first line of a function's or a class's own docstring."""
    inner = given.func if isinstance(given, functools.partial) else given
    text = (inner if inspect.isroutine(inner) else class_behind(inner)).__doc__ or ""
    is_generated = text.startswith(f"{class_behind(inner).__name__}(")  # As a dataclass has it.
    return "" if is_generated else text.strip().partition("\n")[0]


def _called(name: str, given: Any, parameters: dict[str, Any]) -> Any:
    """Build an instance of a class, or hand a function its parameters."""
    if isinstance(given, functools.partial) and isinstance(given.func, type):
        given = given()
    elif isinstance(given, type):
        check_parameters(name, given, parameters)
        given, parameters = given(**parameters), {}
    if not callable(given):
        raise InputError(f"{name} is neither a function, nor has it the method __call__.")
    if parameters:
        check_names(name, given, parameters)
    return functools.partial(given, **parameters) if parameters else given


def _unpickled(part: Part, source: bytes | Path) -> Any:
    if isinstance(source, bytes):
        return pickle.loads(source)
    try:
        return pickle.loads(source.read_bytes())
    except Exception as error:  # Unpickling can raise anything.
        raise InputError(
            f"cannot load {part!r} from {source}: {error}. That needs the versions of Python and "
            "of the libraries that stored it. Or pass it again, as an argument of make_env."
        ) from None
