"""``wirelessbandit agents``."""

import inspect

from ..agent import is_oracle
from ..registry import agent_names, find_agent_class, parameter_defaults
from .output import print_table


def show_agents() -> None:
    """List the installed agents, with their parameters and what they know."""
    rows = []
    for name in agent_names():
        agent_class = find_agent_class(name)
        defaults = ",".join(f"{k}={v}" for k, v in parameter_defaults(agent_class).items())
        summary = inspect.cleandoc(agent_class.__doc__ or "").partition("\n")[0]
        rows.append(
            [name, defaults, "known (oracle)" if is_oracle(agent_class) else "unknown", summary]
        )
    print_table(["agent", "parameters", "rates", "what it does"], rows, numeric=False)
