"""Give a command a flag for each declared `Option`."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from ..support.options import Option
from .options import option

Command = Callable[..., None]


def with_options(options: Sequence[Option]) -> Callable[[Command], Command]:
    """Give a command a flag for each option. Its ``settings`` get the given values, by spec key."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapped(**arguments: Any) -> None:
            texts = {each: arguments.pop(each.name) for each in options}
            given = {each: text for each, text in texts.items() if text not in (None, [])}
            command(**arguments, settings={each.key: each.read(given[each]) for each in given})

        parameters = []
        for own in inspect.signature(command).parameters.values():
            parameters += list(map(_parameter, options)) if own.name == "settings" else [own]
        vars(wrapped)["__signature__"] = inspect.Signature(parameters)
        wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapped

    return decorate


def _parameter(declared: Option) -> inspect.Parameter:
    flag, metavar = declared.flag, declared.metavar
    kind: Any = list[str] if declared.repeated_flag else str if metavar else bool
    if declared.default is True:
        flag = f"{flag.replace('--no-', '--')}/{flag}"
    if declared.list_key:
        metavar = f"{metavar}[,{metavar}...]"
    # An on/off flag shows no default. A default of 0, as for the seed, must be shown.
    usual = declared.usual or (
        "" if declared.default is None or not metavar else str(declared.default)
    )
    annotation = Annotated[kind | None, option(metavar, declared.help, usual, flag)]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(declared.name, keyword, default=None, annotation=annotation)
