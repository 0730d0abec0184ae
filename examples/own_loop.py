"""Step the environment yourself on your own graph, with TensorBoard logs and a video.

The video needs the extra `video`: pip install ".[video]"
"""

import gymnasium as gym
import networkx as nx

import wirelessbandit as wb

graph = nx.wheel_graph(7)
for u, v in graph.edges:
    graph.edges[u, v]["rate"] = 0.9 if u == 0 else 0.4
print("The bottleneck is", wb.capacity(graph).bottleneck)

env = gym.make(
    "WirelessBandit-v0", network=graph, frame_length=500, slots=5000, render_mode="rgb_array"
)
env = wb.TensorBoardWrapper(env, "runs/own-loop", parameters={"agent": "dak-ucb"})
env = gym.wrappers.RecordVideo(env, "videos", video_length=60)

agent = wb.make_agent("dak-ucb")
observation, info = env.reset(seed=0)
agent.reset(env, seed=0)
truncated = False
while not truncated:
    observation, reward, terminated, truncated, info = env.step(agent.act(observation))
env.close()

print(f"The final backlog is {info['backlog']}. See videos/, and: tensorboard --logdir runs")
