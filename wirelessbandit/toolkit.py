"""The parts that compiled agents are built from. The built-in agents use nothing else.

Most agents compute a weight for each link, and let a solver turn the weights into a schedule. Call
the solver's ``make_`` function in `CompiledAgent.initial_state` to allocate its memory. The agent's
kernel then passes that memory to the solver. Kernels do not check their arguments: give them arrays
with one entry per link. ``examples/compiled_agent.py`` is a complete agent.
"""

from .errors import real_number as real_number
from .errors import whole_number as whole_number
from .network.graph import Adjacency as Adjacency
from .network.graph import degree as degree
from .network.graph import nth_link as nth_link
from .network.graph import other_end as other_end
from .network.interference import Medium as Medium
from .network.interference import claim as claim
from .network.interference import crowding as crowding
from .network.interference import make_medium as make_medium
from .network.interference import release_all as release_all
from .network.interference import require_primary as require_primary
from .policies.actor import Actor as Actor
from .policies.actor import follow_policy as follow_policy
from .policies.actor import make_actor as make_actor
from .policies.storage import Policy as Policy
from .policies.storage import load_policy as load_policy
from .policies.weigher import Weigher as Weigher
from .policies.weigher import follow_weights as follow_weights
from .policies.weigher import make_weigher as make_weigher
from .scheduling.blossom import Matcher as Matcher
from .scheduling.blossom import best_matching as best_matching
from .scheduling.blossom import make_matcher as make_matcher
from .scheduling.branching import Brancher as Brancher
from .scheduling.branching import best_independent_set as best_independent_set
from .scheduling.branching import make_brancher as make_brancher
from .scheduling.greedy import Greedy as Greedy
from .scheduling.greedy import greedy_schedule as greedy_schedule
from .scheduling.greedy import make_greedy as make_greedy
from .scheduling.greedy import maximal_schedule as maximal_schedule
from .scheduling.greedy import priority_schedule as priority_schedule
from .scheduling.routes import Router as Router
from .scheduling.routes import find_paths as find_paths
from .scheduling.routes import make_router as make_router
from .scheduling.routes import mark_moves as mark_moves
from .scheduling.routes import queues_of_move as queues_of_move
from .scheduling.routes import weigh_moves as weigh_moves
from .scheduling.solver import Solver as Solver
from .scheduling.solver import make_solver as make_solver
from .scheduling.solver import solve as solve
from .simulation.counts import History as History
from .simulation.counts import count_plays as count_plays
from .simulation.counts import estimated_rate as estimated_rate
from .simulation.counts import make_history as make_history
from .simulation.counts import rate_unit as rate_unit
from .simulation.counts import remember as remember
from .simulation.counts import unit_of_link as unit_of_link
from .simulation.sight import Observation as Observation
from .simulation.sight import WideObservation as WideObservation
from .simulation.sight import seen_ages as seen_ages
from .simulation.sight import seen_channel as seen_channel
from .simulation.slot import longest_queue as longest_queue
from .simulation.slot import queue_share as queue_share
from .simulation.streams import Key as Key
from .simulation.streams import Stream as Stream
from .simulation.streams import below as below
from .simulation.streams import happens as happens
from .simulation.streams import make_stream as make_stream
from .simulation.streams import next_key as next_key
from .simulation.streams import subkey as subkey
from .simulation.streams import threshold as threshold
from .simulation.streams import uniform as uniform
from .simulation.true_rates import TrueRates as TrueRates
from .simulation.true_rates import follow_rates as follow_rates
from .simulation.true_rates import make_true_rates as make_true_rates
from .support.arrays import NONE as NONE
from .support.arrays import Bools as Bools
from .support.arrays import Floats as Floats
from .support.arrays import Indices as Indices
from .support.arrays import Ints as Ints
from .support.arrays import Record as Record
from .support.arrays import Records as Records
from .support.arrays import record_type as record_type
from .support.jit import kernel as kernel

__all__ = [name for name in dir() if not name.startswith("_")]
