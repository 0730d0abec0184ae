"""Play A^k-UCB on the paper's grid, and print each frame."""

import gymnasium as gym

import wirelessbandit as wb

env = gym.make("WirelessBandit-v0", network="grid", load=0.9, frame_length=5000, slots=50_000)
agent = wb.make_agent("ak-ucb", k=3)

print(f"The grid carries up to {wb.capacity('grid'):.5f} packets a slot on each link.")
print("frame  backlog  regret")
for frame in wb.play(env, agent, seed=0):
    print(f"{frame.index:>5}  {frame.backlog:>7}  {frame.regret:>6.0f}")
