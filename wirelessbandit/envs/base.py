"""What the environments have in common: their arguments, episodes, meters and rendering."""

import inspect
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Never, Self, TypeVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compat import restore
from ..errors import InputError, checked_seed, unknown
from ..measures.meter import Meter, MeterSettings, take_notes
from ..measures.trace import total_of
from ..network.changes import RateChanges
from ..network.flow_lists import FlowSpec
from ..network.flows import Flows
from ..network.graph import Network
from ..network.interference import collisions
from ..network.loading import InterferenceSpec
from ..network.model_specs import ModelSpec
from ..network.sources import NetworkSource
from ..simulation.actions import checked_action
from ..simulation.arguments import make_scenario
from ..simulation.feed import Feed
from ..simulation.loop import Decide, bind_loop
from ..simulation.options import OPTIONS
from ..simulation.scenario import Scenario
from ..simulation.sight import look_ahead, make_sight
from ..simulation.state import (
    SLOT,
    Simulation,
    counters_of,
    make_simulation,
    own_arrays,
    saved_ledger,
    seed_simulation,
    with_ledger,
)
from ..support.arrays import Bools, Floats, Ints, read_only
from ..support.defaults import DEFAULT_FRAME_LENGTH, DEFAULT_SLOTS
from ..support.jit import without_dispatch
from ..support.parts import Part, read_part
from .rendering import Snapshot, draw_picture, draw_text
from .rewards import BACKLOG_OR_LOSS, KERNEL_REWARDS, REWARDS, RewardSpec, reward_of

Seen = TypeVar("Seen")

# Queues have no limit, but a Box needs one. No episode gets near this.
QUEUE_BOUND = 2**62

# Python cannot answer Ctrl-C during a compiled call, so a very long frame is cut into several.
LINK_SLOTS_PER_CALL = 5_000_000


class Truth(NamedTuple):
    """The observed queues after a slot, its schedule and true rates, and the backlog."""

    slot: int
    queues: Ints
    schedule: Bools
    rates: Floats
    backlog: int


def truths(state: Simulation) -> list[Truth]:
    """Copy the `Truth` out of a state, or out of each member of a batch."""
    arrays = (
        np.array(each, ndmin=2) for each in (state.shown, state.schedule, state.links["rate"])
    )
    backlogs = np.ravel(state.queues.sum(axis=-1)).tolist()
    return list(map(Truth, state.tally["slot"].ravel().tolist(), *arrays, backlogs))


def idle_info(scenario: Scenario, queues: Ints) -> dict[str, Any]:
    """Return the ``info`` of a moment at which no slot has been played."""
    return dict.fromkeys(counters_of(scenario), 0) | {"backlog": int(queues.sum())}


def refuse_options(options: dict[str, Any] | None) -> None:
    """Raise if `reset` is given any option."""
    if options:
        raise unknown("reset option", next(iter(options)), [], "Pass settings to gym.make.")


class NetworkEnv(gym.Env[Seen, ArrayLike], ABC):
    """One network's queues and channel. A subclass says what an action and an observation are.

    ``scenario`` and ``default_slots`` are internal.
    """

    _loop: tuple[tuple[Any, ...], Callable[[int], int]] | None = None  # with what it was bound to
    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 8}  # noqa: RUF012
    default_slots: ClassVar[int] = DEFAULT_SLOTS
    _rewards: ClassVar[tuple[str, ...]] = REWARDS
    _is_routed: ClassVar[bool] = False
    _feed: Feed | None = None
    _cost: Part | None = None  # The episode's copy of a user's reward.

    def __init__(
        self,
        network: NetworkSource = "grid",
        *,
        rates: ArrayLike | None = None,
        arrivals: ArrayLike | None = None,
        load: float | None = None,
        initial_queues: ArrayLike = 0,
        frame_length: int = DEFAULT_FRAME_LENGTH,
        slots: int | None = None,
        reward: RewardSpec = "weighted",
        rate_column: str | int | None = None,
        rate_kind: str | None = None,
        columns: str | Mapping[str, str | int] | None = None,
        keep_one_way: bool = False,
        directed: bool = False,
        min_rate: float | None = None,
        largest_component: bool = False,
        traffic: str | None = None,
        interference: InterferenceSpec | None = None,
        channel: ModelSpec | None = None,
        rate_changes: RateChanges | None = None,
        flows: FlowSpec | None = None,
        shared_queues: str | None = None,
        arrival_process: ModelSpec = "bernoulli",
        feedback: str = "always",
        buffer: ArrayLike | None = None,
        deadline: ArrayLike | None = None,
        order: str = "fifo",
        observe: str | Sequence[str] | None = None,
        render_mode: str | None = None,
        **misspelt: Never,
    ) -> None:
        """Check the arguments, and load the network.

        Args:
            network: A built-in one, such as ``"grid"``, ``"grid:3x5"``, ``"servers:3x5"`` or
                ``"geometric:nodes=30"``; the path of a file; or a networkx graph whose edges may
                carry ``rate`` and ``arrival``.
            rates: Success rates: a number, one per link, or a matrix with a row for each shared
                queue. They replace the network's own rates, and remove its rate changes.
            arrivals: Arrival rates: a number, or one per link or shared queue.
            load: The arrival rates as a fraction of capacity. With neither ``arrivals`` nor
                ``load``, the network's own arrival rates hold, or else a load of 0.9.
            initial_queues: A number of packets, or one per link or shared queue.
            frame_length: The slots in a frame.
            slots: The slots in an episode: by default, what the class says.
            reward: One of the rewards that the class describes. Or a measure of your own, which is
                a cost: the reward is minus its value.
            rate_column: The column or attribute with the link quality, if it has no usual name.
            rate_kind: What that quality is, if the file does not say: ``"probability"``,
                ``"percent"``, ``"etx"``, ``"loss"`` or ``"packets"``.
            columns: What the columns of a table hold, as in ``"source=2,target=4,rate=pdr"``.
            keep_one_way: Whether to keep a file's links that were heard in only one direction.
            directed: Whether flows may cross a file's links from source to target only.
            min_rate: Links with a lower success rate are removed.
            largest_component: Whether to keep only the largest connected component. This is applied
                after ``min_rate``.
            traffic: ``"equal"``, or ``"proportional"`` to the rates, in place of the network's own.
            interference: ``"primary"``, the default; ``"2-hop"`` and so on; or a conflict graph of
                links, as a networkx graph, a list of pairs or groups, or a file of those.
            channel: ``"bernoulli"``, the default; ``"poisson"``, whose rates may be above 1;
                ``"markov:memory=0.9"``; ``"finite:values=[0,0.5,1],probabilities=[0.2,0.3,0.5]"``;
                ``"trace"``; or your own: a callable ``(means, slots, rng)``, an array, or
                ``"recorded:path=FILE"``.
            rate_changes: A dict from slots to the rates that hold from then on.
            flows: Routed traffic, for `WirelessBanditRoutingEnv` only: ``"gateway:NODE"``,
                ``"random:COUNT"``, ``"all-pairs"``, the path of a file, a square traffic matrix, or
                a list of ``(source, destination)``, each perhaps with a share.
            shared_queues: ``"source"``: the links from one first node serve one queue. ``"pair"``:
                so do the links between two nodes, and each radio channel in a file is a link.
                ``"none"``: each link has its own.
            arrival_process: ``"bernoulli"``, ``"poisson"``, ``"on-off:burst=10"``, or your own, in
                the same forms as a channel.
            feedback: ``"always"``, or ``"nonempty"``: a link without packets reveals no outcome.
            buffer: The most packets in a queue: a number, or one per queue. More are dropped.
            deadline: The slots within which a packet must be delivered, or it is dropped: a number,
                or one per link, shared queue or flow.
            order: ``"fifo"``, or ``"lifo"``: a queue sends its newest packets first.
            observe: More to observe: ``"channel"``, ``"ages"``, or a list of both.
            render_mode: ``"rgb_array"``, ``"ansi"`` or None.
        """
        if misspelt:
            both = (inspect.signature(each).parameters for each in (NetworkEnv, type(self)))
            known = set[str]().union(*both) - {"misspelt", "settings"}
            raise unknown("argument", next(iter(misspelt)), known)
        own_reward = read_part("reward", reward)
        if own_reward is None and not (isinstance(reward, str) and reward in self._rewards):
            raise unknown("reward", reward, self._rewards, "Or give a measure of your own.")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        slots = self.default_slots if slots is None else slots
        given = {name: value for name, value in locals().items() if name in OPTIONS}
        scenario = make_scenario(network, **given)
        if scenario.is_routed and not self._is_routed:
            raise InputError(
                "in this environment a packet crosses one link. For flows, use "
                "WirelessBanditRouting-v0 or WirelessBanditRoutingWeights-v0."
            )
        reward = "loss" if reward is BACKLOG_OR_LOSS and scenario.can_drop else reward
        self._set_up(scenario, own_reward or str(reward), render_mode)
        for part in filter(None, (*scenario.own_parts.values(), own_reward)):
            part.fresh()  # One that cannot be loaded raises here, not in reset().

    @classmethod
    def of(cls, scenario: Scenario, reward: str | Part = REWARDS[0]) -> Self:
        """Build an environment from a scenario that is already checked. Internal."""
        env = cls.__new__(cls)
        env._set_up(scenario, reward, None)
        return env

    def _set_up(self, scenario: Scenario, reward: str | Part, render_mode: str | None) -> None:
        self.scenario, self.reward, self.render_mode = scenario, reward, render_mode
        self.action_space, self.observation_space = self._spaces()
        self._simulation: Simulation | None = None
        self._action: NDArray[Any] = np.zeros(self.network.num_links, scenario.shapes.action_type)
        self._slot = 0
        self._meters: list[Meter] = []

    @property
    def network(self) -> Network:
        """The graph, which holds no rates."""
        return self.scenario.instance.network

    @property
    def flows(self) -> Flows | None:
        """The sources and destinations of the routed flows, or None without flows."""
        return self.scenario.instance.flows

    @property
    def link_queues(self) -> Ints | None:
        """The number of the queue that each link serves, or None with flows."""
        return None if self.scenario.is_routed else self.scenario.instance.link_queues

    @property
    def frame_length(self) -> int:
        """The slots in a frame."""
        return self.scenario.frame_length

    @property
    def slots(self) -> int:
        """The slots in an episode."""
        return self.scenario.slots

    @property
    def slot(self) -> int:
        """The slots played so far in this episode."""
        return self._slot

    @property
    def rates(self) -> Floats:
        """The true success rates: for oracles and for analysis, never for a learning agent."""
        return read_only(self.scenario.instance.rates)

    @property
    def rate_changes(self) -> dict[int, Floats]:
        """A dict from slots to the new true success rates. Never for a learning agent."""
        return {slot: read_only(new) for slot, new in self.scenario.instance.rate_changes.items()}

    @property
    def arrivals(self) -> Floats:
        """The true arrival rates: for oracles and for analysis, never for a learning agent."""
        return read_only(self.scenario.arrivals)

    @property
    def channel_memory(self) -> float:
        """The ``memory`` of a Markov channel, or else 0. Never for a learning agent."""
        return self.scenario.channel_memory

    @property
    def simulation(self) -> Simulation:
        """The state of the episode under way, true rates included. Internal."""
        return self._running()

    @property
    def truth(self) -> Truth:
        """A copy of the state that live regret needs. Internal: see `rl.BacklogCallback`."""
        return truths(self._running())[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Seen, dict[str, Any]]:
        """Start an episode. There are no options."""
        refuse_options(options)
        seed = checked_seed(seed)
        super().reset(seed=seed)
        simulation = make_simulation(self.scenario)
        seed_simulation(simulation, self.np_random)
        self._cost = self.reward.fresh() if isinstance(self.reward, Part) else None
        self._feed = None
        if self._cost or self.scenario.own_parts:
            simulation = self._fed(simulation, is_traced=self._cost is not None)
        self._switch_to(simulation)
        self._action[:] = 0
        self._slot = 0
        self._meters = []
        self._begin(simulation, seed)
        return self._observe(simulation), idle_info(self.scenario, simulation.queues)

    def render(self) -> str | NDArray[np.uint8] | None:
        """Show the queues, and whether each link's last transmission succeeded or collided."""
        now = self._running() if self.render_mode else None
        return self.draw(now, self._action)

    def draw(self, now: Simulation | None, action: NDArray[Any]) -> str | NDArray[np.uint8] | None:
        """Render a simulation of this scenario. Internal: the vector environments use it."""
        if now is None or self.render_mode is None:
            gym.logger.warn("render() needs a render_mode: pass 'rgb_array' or 'ansi' to gym.make.")
            return None
        slot = int(now.tally[0]["slot"])
        tried = collisions(self.network.groups, action != 0) | now.schedule
        snapshot = Snapshot(slot, now.queues, tried, now.schedule, now.outcomes)
        return (draw_text if self.render_mode == "ansi" else draw_picture)(
            self.scenario.instance, snapshot
        )

    def attach_meter(self, settings: MeterSettings) -> Meter:
        """Measure the rest of this episode, however it is stepped. Internal: see `play`."""
        simulation = with_ledger(self._running(), self.scenario)
        simulation = self._fed(simulation, is_traced=True) if settings.measures else simulation
        self._meters.append(Meter(self.scenario, self._switch_to(simulation), settings))
        return self._meters[-1]

    def is_measured_by(self, meter: Meter) -> bool:
        """Say whether ``meter`` belongs to the episode under way. Internal: see `play`."""
        return meter in self._meters

    def advance(self, decide: Decide, state: Any, end: int, queues: Ints | None = None) -> None:
        """Let a kernel play towards slot ``end``, up to the next reading. Internal: see `play`.

        If ``queues`` is given, the kernel sees it in place of the real queue lengths.
        """
        simulation = self._ready()
        most = max(1, LINK_SLOTS_PER_CALL // self.network.num_links)
        end = min(end, int(simulation.tally[0]["block_end"])) if self._feed else end
        stop = min(self._slot + most, end, *(meter.due for meter in self._meters))
        slots = max(0, stop - self._slot)
        # The compiled loop can update one meter. With several, we play one slot per call.
        is_alone = len(self._meters) == 1
        slots = min(slots, 1) if len(self._meters) > 1 else slots
        notes = self._meters[0].notes if is_alone else None
        given = decide, state, simulation, queues, notes
        if not self._loop or not all(map(operator.is_, given, self._loop[0])):
            self._loop = given, bind_loop(*given, take_notes, self.scenario.shapes, self._action)
        try:
            self._loop[1](slots)
        finally:  # The slots before a kernel raises have been played.
            played = int(simulation.tally[0]["slot"]) - self._slot
            self._tick(played, is_watched=is_alone or not played)
        if played < slots:  # Raise what `step` would.
            checked_action(simulation.moves, self._action, self._action.shape)

    def __getstate__(self) -> dict[str, Any]:
        # Whoever reads the meters holds this environment, not a copy. `_play` is machine code.
        now, derived = self._simulation, ("_meters", "_play", "_look", "_counts", "_loop")
        state = vars(self) | {"_simulation": now and own_arrays(now)}
        state |= {"_ledger": saved_ledger(now, self.scenario)} if now else {}
        return {key: value for key, value in state.items() if key not in derived}

    __setstate__ = restore

    @abstractmethod
    def _spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        """Return the action space and the observation space."""

    @abstractmethod
    def _observe(self, simulation: Simulation) -> Seen:
        """Return a new observation."""

    def _begin(self, simulation: Simulation, seed: int | None) -> None:
        """Set up a subclass's own state for a new episode."""

    def _switch_to(self, simulation: Simulation) -> Simulation:
        # The machine code in a subclass's `_play` fits only states that lack the same parts.
        if any(each and (each.ledger or each.blocks) for each in (simulation, self._simulation)):
            vars(self).pop("_play", None)
            vars(self).pop("_look", None)
        vars(self).pop("_counts", None)
        self._simulation = simulation
        return simulation

    def _fed(self, simulation: Simulation, is_traced: bool) -> Simulation:
        """Return the same state with `Blocks`."""
        if self._feed is None:
            self._feed = Feed(self.scenario)
            self._feed.restart(simulation.tally[0])
        if is_traced:
            self._feed.start_tracing()
        return simulation._replace(blocks=self._feed.blocks)

    @cached_property
    def _counts(self) -> Ints:
        """The last slot's counters, as a plain view, which is faster to read than a record."""
        return self._running().counts[SLOT:][:1].view(np.int64)

    def _running(self) -> Simulation:
        if self._simulation is None:
            raise gym.error.ResetNeeded("call env.reset() first.")
        return self._simulation

    def _ready(self) -> Simulation:
        """Return the state, with all that the user's parts must give for the next slot."""
        if self._feed is not None and self._slot == self._running().tally[0]["block_end"]:
            self._feed.fill(self._running().tally[0])
        return self._simulation or self._running()

    def _sight(self) -> dict[str, Any]:
        """Return the keys of ``observe``, for the coming slot."""
        # A recording may end with the episode, so the last observation has no user's channel.
        simulation = self._running() if self._slot == self.slots else self._ready()
        sight = make_sight(self.scenario.shapes)
        self._look(simulation, *sight)
        return sight.observed()

    @cached_property
    def _look(self) -> Callable[..., None]:
        return without_dispatch(look_ahead, self._running(), *make_sight(self.scenario.shapes))

    def _own_reward(self, slots: int) -> float:
        """Return minus the user's cost, if there is one, summed over the slots just played."""
        if self._cost is None:
            return 0.0
        now = self._running()
        return 0.0 - total_of(self._cost, self.scenario, now.blocks, now.tally[0], slots)

    def _tick(self, slots: int, is_watched: bool = False) -> None:
        """Count the slots just played. ``is_watched``: the meters have seen them already."""
        self._slot += slots
        for meter in self._meters:
            if not is_watched:
                meter.watch()
            if self._slot == meter.due:
                meter.read()

    def _result(
        self, simulation: Simulation, service: float
    ) -> tuple[Seen, float, bool, bool, dict[str, Any]]:
        backlog, arrivals, departures, collisions, drops, expired = self._counts.tolist()
        reward = service
        if self.reward not in KERNEL_REWARDS:
            reward = reward_of(self.reward, self._own_reward(1), backlog, departures, drops)
        info = {
            "backlog": backlog,
            "arrivals": arrivals,
            "departures": departures,
            "collisions": collisions,
        }
        if simulation.limits is not None:
            info |= {"drops": drops, "expired": expired}
        return self._observe(simulation), reward, False, self._slot >= self.scenario.slots, info
