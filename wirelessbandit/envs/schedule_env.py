"""``WirelessBandit-v0``: the action is one slot's schedule."""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any, Never, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bools, Floats, read_only
from ..errors import InputError, checked_seed, unknown
from ..jit import without_dispatch
from ..network.graph import Network
from ..network.sources import NetworkSource
from ..simulation.compiled_loop import Decide, Observation, loop_for
from ..simulation.defaults import DEFAULT_FRAME_LENGTH, DEFAULT_SLOTS
from ..simulation.measures import Meter, MeterSettings
from ..simulation.scenario import Scenario, make_scenario
from ..simulation.transition import Simulation, make_simulation, play_slot
from .rendering import Snapshot, draw_picture, draw_text

ObservationDict: TypeAlias = dict[str, Any]

REWARDS = ("weighted", "backlog", "throughput")

# Queues have no limit, but a Box needs one. No episode gets near this.
QUEUE_BOUND = 2**62

_BYTE_TYPES = frozenset(map(np.dtype, (np.bool_, np.int8, np.uint8)))


class WirelessBanditEnv(gym.Env[ObservationDict, ArrayLike]):
    """Schedule the links of a multi-hop wireless network without knowing their rates.

    In each slot, every scheduled link tries its channel, which is good with the link's rate. If it
    is good, one queued packet leaves. Then a packet may arrive at each link. Links that share a
    node cannot transmit together.

    ## Action

    ``MultiBinary(links)``: 1 for each link that is to transmit. Links in conflict collide: they
    send nothing and reveal nothing.

    ## Observation

    | Key          | Space                     | Meaning                                          |
    |--------------|---------------------------|--------------------------------------------------|
    | `queues`     | int64 per link            | packets waiting                                  |
    | `schedule`   | `MultiBinary(links)`      | links that transmitted in the last slot          |
    | `outcomes`   | float64 in [0, 1] per link | their instant rates, even with an empty queue   |
    | `frame_slot` | `Discrete(frame_length)`  | slots played in this frame: 0 at its start       |

    ``info`` has the ``backlog``, and the slot's ``arrivals``, ``departures`` and ``collisions``.

    ## Reward

    - ``"weighted"``: the paper's, the sum of ``q/q* * X`` over the links that transmitted, with the
      queues of the frame's start.
    - ``"backlog"``: minus the packets in all queues after the slot.
    - ``"throughput"``: the packets delivered.

    ## Start and end

    An episode starts with ``initial_queues``, and is truncated after ``slots`` slots. It never
    terminates. The seed sets the arrivals and the channel, whatever the actions; it never changes
    the network.

    Args:
        network: ``"grid"``, ``"ring"`` or ``"random"``, perhaps with a size (``"grid:3x5"``); the
            path of a CSV file; or a networkx graph whose edges may carry ``rate`` and ``arrival``.
        rates: Success rates in place of the network's own: a number, or one per link.
        arrivals: Arrival rates: a number, or one per link.
        load: The arrival rates as a fraction of capacity. With neither ``arrivals`` nor ``load``,
            the network's own arrival rates hold, or else a load of 0.9.
        initial_queues: A number of packets, or one per link.
        frame_length: The slots in a frame.
        slots: The slots in an episode.
        reward: One of the rewards above.
        interference: ``"primary"``.
        render_mode: ``"rgb_array"``, ``"ansi"`` or None.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 8}  # noqa: RUF012

    def __init__(
        self,
        network: NetworkSource = "grid",
        *,
        rates: ArrayLike | None = None,
        arrivals: ArrayLike | None = None,
        load: float | None = None,
        initial_queues: ArrayLike = 0,
        frame_length: int = DEFAULT_FRAME_LENGTH,
        slots: int = DEFAULT_SLOTS,
        reward: str = "weighted",
        interference: str = "primary",
        render_mode: str | None = None,
        **misspelt: Never,
    ) -> None:
        if misspelt:
            known = inspect.signature(WirelessBanditEnv).parameters.keys() - {"misspelt"}
            raise unknown("argument", next(iter(misspelt)), known)
        if reward not in REWARDS:
            raise unknown("reward", reward, REWARDS)
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.scenario: Scenario = make_scenario(
            network,
            rates=rates,
            arrivals=arrivals,
            load=load,
            initial_queues=initial_queues,
            frame_length=frame_length,
            slots=slots,
            interference=interference,
        )
        self.render_mode = render_mode
        links = self.network.num_links
        self.action_space = spaces.MultiBinary(links)
        self.observation_space = spaces.Dict(
            queues=spaces.Box(0, QUEUE_BOUND, (links,), np.int64),
            schedule=spaces.MultiBinary(links),
            outcomes=spaces.Box(0.0, 1.0, (links,), np.float64),
            frame_slot=spaces.Discrete(self.frame_length),
        )
        self._reward = reward
        self._simulation: Simulation | None = None
        self._action: Bools = np.zeros(links, dtype=np.bool_)
        self._slot = 0
        self._meters: list[Meter] = []

    @property
    def network(self) -> Network:
        """The graph, which holds no rates."""
        return self.scenario.instance.network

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
    def arrivals(self) -> Floats:
        """The true arrival rates: for oracles and for analysis, never for a learning agent."""
        return read_only(self.scenario.arrivals)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ObservationDict, dict[str, Any]]:
        """Start an episode. There are no options."""
        if options:
            raise unknown("reset option", next(iter(options)), [], "Pass settings to gym.make.")
        super().reset(seed=checked_seed(seed))
        # NumPy keeps a generator's raw bits the same across releases, but not its distributions.
        arrival_key, channel_key = self.np_random.bit_generator.random_raw(2)
        self._simulation = make_simulation(self.scenario, arrival_key, channel_key)
        self._action[:] = False
        self._slot = 0
        self._meters = []
        backlog = int(self._simulation.queues.sum())
        info = {"backlog": backlog, "arrivals": 0, "departures": 0, "collisions": 0}
        return self._observe(self._simulation), info

    def step(self, action: ArrayLike) -> tuple[ObservationDict, float, bool, bool, dict[str, Any]]:
        """Play one slot."""
        simulation = self._running()
        self._action[:] = self._checked(action)
        service, backlog, arrivals, departures, collisions = self._play(simulation, self._action)
        self._tick(1)
        if self._reward == "weighted":
            reward = service
        else:
            reward = float(-backlog if self._reward == "backlog" else departures)
        info = {
            "backlog": backlog,
            "arrivals": arrivals,
            "departures": departures,
            "collisions": collisions,
        }
        return self._observe(simulation), reward, False, self._slot >= self.scenario.slots, info

    def render(self) -> str | NDArray[np.uint8] | None:
        """Show the queues, and what became of the last schedule."""
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode: pass 'rgb_array' or 'ansi' to gym.make.")
            return None
        now = self._running()
        snapshot = Snapshot(self._slot, now.queues, self._action, now.schedule, now.outcomes)
        draw = draw_text if self.render_mode == "ansi" else draw_picture
        return draw(self.network, snapshot)

    def attach_meter(self, settings: MeterSettings) -> Meter:
        """Measure the rest of this episode, however it is stepped. Internal: see `play`."""
        self._meters.append(Meter(self.scenario, self._running(), settings))
        return self._meters[-1]

    def is_measured_by(self, meter: Meter) -> bool:
        """Say whether ``meter`` belongs to the episode under way. Internal: see `play`."""
        return meter in self._meters

    def advance(self, decide: Decide, state: Any, most: int) -> bool:
        """Let a kernel play up to the next reading, or ``most`` slots. Internal: see `play`.

        Returns:
            Whether the episode is over.
        """
        simulation = self._running()
        stop = min(self._slot + most, self.slots, *(meter.due for meter in self._meters))
        slots = max(0, stop - self._slot)
        seen = Observation(
            read_only(simulation.queues),
            read_only(simulation.schedule),
            read_only(simulation.outcomes),
            frame_slot=0,
        )
        loop_for(decide)(simulation, state, seen, self._action, slots)
        self._tick(slots)
        return self._slot >= self.slots

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_play"}

    @cached_property
    def _play(self) -> Callable[[Simulation, Bools], tuple[float, int, int, int, int]]:
        return without_dispatch(play_slot, self._running(), self._action)

    def _running(self) -> Simulation:
        if self._simulation is None:
            raise gym.error.ResetNeeded("call env.reset() first.")
        return self._simulation

    def _tick(self, slots: int) -> None:
        self._slot += slots
        for meter in self._meters:
            if self._slot == meter.due:
                meter.read()

    def _observe(self, simulation: Simulation) -> ObservationDict:
        return {
            "queues": simulation.queues.copy(),
            "schedule": simulation.schedule.astype(np.int8),
            "outcomes": simulation.outcomes.copy(),
            "frame_slot": np.int64(self._slot % self.scenario.frame_length),
        }

    def _checked(self, action: ArrayLike) -> NDArray[Any]:
        try:
            array = np.asarray(action)
        except ValueError:  # Ragged.
            array = np.asarray(action, dtype=object)
        if array.shape != self._action.shape:
            given = f"shape {array.shape}" if array.ndim else repr(action)
            raise InputError(
                f"an action must have shape {self._action.shape}, a 0 or 1 for each link, "
                f"not {given}."
            )
        # The first test says the same as the second for the usual types, and is faster.
        if array.dtype in _BYTE_TYPES and not array.tobytes().strip(b"\0\1"):
            return array
        valid = (array == 0) | (array == 1)
        if not valid.all():
            link = int(np.argmin(valid))
            raise InputError(
                f"an action must hold only 0 and 1, but has {array.tolist()[link]!r} "
                f"for link {link}."
            )
        return array == 1
