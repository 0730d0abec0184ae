"""The weights of the training reward without any learning, to show what the policy adds to them."""

from typing import NamedTuple

import numpy as np

import wirelessbandit as wb
from wirelessbandit import toolkit as tk
from wirelessbandit.policies.neighbourhood import Neighbourhood, make_neighbourhood, weigh
from wirelessbandit.simulation.knowledge import Knowledge, make_knowledge, see_slot


class State(NamedTuple):
    exact: bool
    knowledge: Knowledge
    around: Neighbourhood
    greedy: tk.Greedy
    matcher: tk.Matcher


class Unlearned(wb.CompiledAgent):
    """The greedy schedule of the weights, which earns a gain of 0, or the one that earns most."""

    def __init__(self, exact: bool = False) -> None:
        self.exact = exact

    def initial_state(self, env: wb.EnvView, seed: int | None) -> State:
        network = env.network
        knowledge = make_knowledge(np.zeros(network.num_links, dtype=np.int64))
        solvers = tk.make_greedy(network), tk.make_matcher(network)
        return State(self.exact, knowledge, make_neighbourhood(network), *solvers)

    @staticmethod
    @tk.kernel
    def decide(state: State, observation: tk.Observation, schedule: tk.Bools) -> None:
        see_slot(state.knowledge, observation.queues, observation.schedule, observation.outcomes)
        weigh(state.around, state.knowledge.table)
        if state.exact:
            tk.best_matching(state.matcher, state.around.weights, schedule)
        else:
            tk.greedy_schedule(state.greedy, state.around.weights, schedule)
