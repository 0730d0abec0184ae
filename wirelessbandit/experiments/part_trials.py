"""The trial of a user's part: a hash of what it gives at first, on a fixed seed."""

import contextlib
import hashlib

import numpy as np

from ..envs.schedule_env import WirelessBanditEnv
from ..simulation.feed import Feed
from ..simulation.scenario import Scenario
from ..simulation.state import make_simulation
from ..support.parts import Part
from .versions import FAILED, TRIAL_LOAD, TRIAL_SLOTS, digest_of

BLOCKS = 8  # Stored digests rest on this.


def alone_in(scenario: Scenario, part: Part) -> Scenario:
    """Return a scenario without its other parts."""
    return scenario.with_parts(lambda own: own if own == part else None)


def trial_of(part: Part, scenario: Scenario) -> str:
    """Try a part on a scenario's network, at a load that is the same for every request.

    A part may be unfit for that load, or a measure for random actions. So this raises no error.
    """
    standard = alone_in(scenario, part).with_load(TRIAL_LOAD)
    try:
        return _values(part, standard) if part.role == "measure" else digest_of_draws(standard)
    except Exception:
        return FAILED


def digest_of_draws(scenario: Scenario) -> str:
    """Hash the first blocks of a scenario's own channel and traffic."""
    feed, tally, digest = Feed(scenario), make_simulation(scenario).tally[0], hashlib.sha256()
    feed.restart(tally)
    for _ in range(BLOCKS):
        if tally["slot"] < scenario.slots:
            feed.fill(tally)
            tally["slot"] = tally["block_end"]
            digest.update(feed.blocks.channel.tobytes() + feed.blocks.fresh.tobytes())
    return digest.hexdigest()[:16]


def _values(measure: Part, scenario: Scenario) -> str:
    env, links, values = WirelessBanditEnv.of(scenario, measure), scenario.shapes.links, {}
    env.reset(seed=0)
    for chances in np.random.default_rng(0).random((min(TRIAL_SLOTS, scenario.slots), links)):
        with contextlib.suppress(Exception):  # It may have no value if all links collide.
            values[env.slot] = env.step(chances < min(0.5, 3 / links))[1]
    return digest_of([repr(values).encode()])
