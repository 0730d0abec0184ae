"""The options that several commands share: how to read a network, and what radio it has."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from ..errors import InputError
from .options import number, numbers, option


def _text(metavar: str, text: str, default: str | None = None) -> Any:
    return Annotated[str | None, option(metavar, text, default)]


NETWORK = {
    "rates": _text("X[,X...]", "Success rates in place of the network's: one, or one per link."),
    "rate_column": _text("NAME", "The file's column or attribute with the link quality."),
    "rate_kind": _text("probability|percent|etx", "What it holds, if the file does not say."),
    "min_rate": _text("X", "Leave out links with a lower rate."),
    "largest_component": Annotated[
        bool | None, typer.Option("--largest-component", help="Leave out the other components.")
    ],
    "traffic": _text("equal|proportional", "Equal arrivals, or in proportion to the rates."),
    "interference": _text(
        "MODEL|FILE",
        "primary, 2-hop, 3-hop and so on, or a file with link numbers in conflict on each line.",
        "primary",
    ),
}
DYNAMICS = {
    "channel": _text(
        "MODEL",
        "bernoulli, markov:memory=0.9, finite:values=[0,0.5,1],probabilities=[0.2,0.3,0.5], or "
        "trace to replay a k7 file.",
        "bernoulli",
    ),
    "rate_change": Annotated[
        list[str] | None,
        option("SLOT=X[,X...]", "The rates from that slot on. Repeat it for more."),
    ],
    "arrival_process": _text("MODEL", "bernoulli, poisson or on-off:burst=10.", "bernoulli"),
    "feedback": _text("always|nonempty", "Which scheduled links reveal their outcome.", "always"),
}

Command = Callable[..., None]


def with_options(options: dict[str, Any]) -> Callable[[Command], Command]:
    """Add options to a command. Its argument ``settings`` gets those that are given, by key."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapped(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in options}
            command(**arguments, settings=_settings(given))

        own = dict(inspect.signature(command).parameters)
        keyword = own.pop("settings").kind
        added = [
            inspect.Parameter(name, keyword, default=None, annotation=annotation)
            for name, annotation in options.items()
        ]
        signature = inspect.Signature([*own.values(), *added])
        vars(wrapped)["__signature__"] = signature
        wrapped.__annotations__ = {
            name: each.annotation for name, each in signature.parameters.items()
        }
        return wrapped

    return decorate


def _settings(given: dict[str, Any]) -> dict[str, Any]:
    given["min_rate"] = number("--min-rate", given["min_rate"])
    given["rates"] = _rates("--rates", given["rates"])
    changes: dict[str, Any] = {}
    for change in given.pop("rate_change", None) or ():
        slot, equals, rates = change.partition("=")
        if not equals or slot in changes:
            raise InputError(
                f"--rate-change needs a slot of its own and rates, as in 50000=0.3, not {change!r}."
            )
        changes[slot] = _rates("--rate-change", rates)
    given["rate_changes"] = changes or None
    return {key: value for key, value in given.items() if value is not None}


def _rates(name: str, text: str | None) -> Any:
    rates = numbers(name, text)
    return rates[0] if rates and len(rates) == 1 else rates
