"""What a slot on the paper's grid costs, in steps of `gym.make("CartPole-v1")`.

    python benchmarks/slot_cost.py [--rounds N]

Each round times every piece of work once, right after the unit, so that a machine whose speed
drifts slows both alike. The table has the medians over the rounds.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym

import wirelessbandit as wb

STEPS = 5_000
SLOTS = 200_000

Timer = Callable[[], float]


def replay(env: gym.Env[Any, Any], policy: Callable[[Any], Any]) -> Timer:
    """Record an episode, and return a timer of its steps alone: no policy, no reset."""
    observation, _ = env.reset(seed=0)
    actions, over = [], False
    while not over:
        actions.append(policy(observation))
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        over = terminated or truncated

    def seconds_per_step() -> float:
        seconds, steps = 0.0, 0
        while steps < STEPS:
            env.reset(seed=0)
            start = time.perf_counter()
            for action in actions:
                env.step(action)
            seconds += time.perf_counter() - start
            steps += len(actions)
        return seconds / steps

    return seconds_per_step


def cartpole_step() -> Timer:
    return replay(gym.make("CartPole-v1"), lambda state: int(state[2] + state[3] > 0))


def environment_step() -> Timer:
    env, agent = gym.make("WirelessBandit-v0", slots=STEPS), wb.make_agent("ak-ucb")
    agent.reset(env, seed=0)
    return replay(env, agent.act)


def whole_slot(name: str) -> Timer:
    """Time all of `wb.play`: the reset, the decisions, the transitions and the measures."""
    env, agent = gym.make("WirelessBandit-v0", slots=SLOTS), wb.make_agent(name)

    def seconds_per_slot() -> float:
        start = time.perf_counter()
        for _ in wb.play(env, agent, seed=0):
            pass
        return (time.perf_counter() - start) / SLOTS

    seconds_per_slot()  # Compiles.
    return seconds_per_slot


def main() -> None:
    parser = argparse.ArgumentParser(description="Time slots against CartPole's step.")
    parser.add_argument("--rounds", type=int, default=31)
    rounds = parser.parse_args().rounds

    unit = cartpole_step()
    work = {
        f"a slot of {name}": (whole_slot(name), target)
        for name, target in {"ak-ucb": 15, "dak-ucb": 15, "ucb-gmm": 15, "mwm": 4}.items()
    }
    work["env.step"] = (environment_step(), 1)
    timings: dict[str, list[tuple[float, float]]] = {name: [] for name in work}
    for _ in range(rounds):
        for name, (timer, _) in work.items():
            timings[name].append((unit(), timer()))

    step = statistics.median(pair[0] for pairs in timings.values() for pair in pairs)
    print(f"One step of CartPole-v1 takes {step * 1e6:.2f} us.\n")
    print(f"{'work':<18}{'us':>7}{'ratio':>9}{'target':>9}")
    for name, pairs in timings.items():
        seconds = statistics.median(own for _, own in pairs)
        speedup = statistics.median(cartpole / own for cartpole, own in pairs)
        target = work[name][1]
        verdict = "met" if speedup >= target else "MISSED"
        print(
            f"{name:<18}{seconds * 1e6:>7.2f}{f'1/{speedup:.1f}':>9}{f'1/{target}':>9}  {verdict}"
        )


if __name__ == "__main__":
    main()
