"""The parts that compiled agents are built from. The built-in agents use nothing else.

Most agents compute a weight for each link, and let a solver turn the weights into a schedule. Call
the solver's ``make_`` function in `CompiledAgent.initial_state` to allocate its memory. The agent's
kernel then passes that memory to the solver. Kernels do not check their arguments: give them arrays
with one entry per link. ``examples/compiled_agent.py`` is a complete agent.
"""

from .errors import real_number, whole_number
from .network.graph import Adjacency, degree, nth_link, other_end
from .network.interference import Medium, claim, crowding, make_medium, release_all, require_primary
from .policies.actor import Actor, follow_policy, make_actor
from .policies.storage import Policy, load_policy
from .policies.weigher import Weigher, follow_weights, make_weigher
from .scheduling.blossom import Matcher, best_matching, make_matcher
from .scheduling.branching import Brancher, best_independent_set, make_brancher
from .scheduling.greedy import (
    Greedy,
    greedy_schedule,
    make_greedy,
    maximal_schedule,
    priority_schedule,
)
from .scheduling.routes import (
    Router,
    find_paths,
    make_router,
    mark_moves,
    queues_of_move,
    weigh_moves,
)
from .scheduling.solver import Solver, make_solver, solve
from .simulation.counts import History, count_plays, estimated_rate, make_history, remember
from .simulation.loop import Observation
from .simulation.slot import longest_queue, queue_share
from .simulation.streams import (
    Key,
    Stream,
    below,
    happens,
    make_stream,
    next_key,
    subkey,
    threshold,
    uniform,
)
from .simulation.true_rates import TrueRates, follow_rates, make_true_rates
from .support.arrays import NONE, Bools, Floats, Indices, Ints, Record, Records, record_type
from .support.jit import kernel

__all__ = [
    "NONE",
    "Actor",
    "Adjacency",
    "Bools",
    "Brancher",
    "Floats",
    "Greedy",
    "History",
    "Indices",
    "Ints",
    "Key",
    "Matcher",
    "Medium",
    "Observation",
    "Policy",
    "Record",
    "Records",
    "Router",
    "Solver",
    "Stream",
    "TrueRates",
    "Weigher",
    "below",
    "best_independent_set",
    "best_matching",
    "claim",
    "count_plays",
    "crowding",
    "degree",
    "estimated_rate",
    "find_paths",
    "follow_policy",
    "follow_rates",
    "follow_weights",
    "greedy_schedule",
    "happens",
    "kernel",
    "load_policy",
    "longest_queue",
    "make_actor",
    "make_brancher",
    "make_greedy",
    "make_history",
    "make_matcher",
    "make_medium",
    "make_router",
    "make_solver",
    "make_stream",
    "make_true_rates",
    "make_weigher",
    "mark_moves",
    "maximal_schedule",
    "next_key",
    "nth_link",
    "other_end",
    "priority_schedule",
    "queue_share",
    "queues_of_move",
    "real_number",
    "record_type",
    "release_all",
    "remember",
    "require_primary",
    "solve",
    "subkey",
    "threshold",
    "uniform",
    "weigh_moves",
    "whole_number",
]
