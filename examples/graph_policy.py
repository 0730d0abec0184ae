"""Train a small graph network in plain torch, and score it on networks that it has never seen.

    python examples/graph_policy.py

It needs torch, and takes about two minutes. Afterwards the trained policy is an agent:

    wirelessbandit compare --agent examples/graph_policy.py --agent mwm --network random
"""

import argparse
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn

import wirelessbandit as wb
from wirelessbandit.rl import PolicyAgent

WEIGHTS = "runs/graph-policy.pt"
WIDTH, ROUNDS, NOISE = 16, 2, 0.3


class GraphNetwork(nn.Module):
    """Passes messages between links in conflict, and gives each link a priority and a value."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(nn.Linear(3, WIDTH), nn.ReLU())
        self.rounds = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in range(ROUNDS))
        self.decode = nn.Linear(WIDTH, 2)

    def forward(self, x: Tensor, edge_index: Tensor) -> tuple[Tensor, Tensor]:
        """Take a batch of graphs on the same edges: ``x`` has shape (graphs, links, features)."""
        source, target = edge_index
        # The environment divides its observations by 4.
        hidden = self.encode(4 * x) * (x[..., :1] > 0)  # A link without packets is no rival.
        for layer in self.rounds:
            messages, empty = hidden[:, source], torch.zeros_like(hidden)
            total = empty.index_add(1, target, messages)
            largest = empty.scatter_reduce(1, target[:, None].expand_as(messages), messages, "amax")
            update = layer(torch.cat([hidden, total / 4, largest], dim=-1))
            hidden = (hidden + torch.tanh(update)) * (x[..., :1] > 0)
        priorities, values = self.decode(hidden).unbind(-1)
        return priorities, values.mean(-1)


def tensors(graphs: list[Any]) -> tuple[Tensor, Tensor]:
    """Return ``x`` and ``edge_index``, as PyTorch Geometric calls them."""
    x = torch.as_tensor(np.stack([graph.nodes for graph in graphs]))
    return x, torch.as_tensor(graphs[0].edge_links.T)


class GraphPolicy(PolicyAgent):
    """The trained network as an agent. It sees in `compare` what it saw in training."""

    env_id = "WirelessBanditWeights-v1"

    def __init__(self, path: str = WEIGHTS) -> None:
        torch.set_num_threads(1)
        self.net = GraphNetwork()
        self.net.load_state_dict(torch.load(path, weights_only=True))
        self.data_files = {"path": path}

    def wrap(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        return wb.GraphObservation(env)

    @torch.no_grad()
    def predict(self, observation: Any) -> Any:
        return self.net(*tensors([observation]))[0][0].numpy()


def train(updates: int, copies: int = 32, slots: int = 8) -> GraphNetwork:
    """REINFORCE with a learned baseline and a discount of 0: the reward judges each slot alone."""
    net = GraphNetwork()
    optimizer = torch.optim.Adam(net.parameters(), lr=3e-3)
    settings: dict[str, Any] = {"network": "random:12x20", "slots": 1000}
    envs = [wb.GraphObservation(gym.make(GraphPolicy.env_id, **settings)) for _ in range(copies)]
    graphs = [env.reset(seed=seed)[0] for seed, env in enumerate(envs)]
    for update in range(1, updates + 1):
        losses, rewards = [], torch.zeros(slots, copies)
        for slot in range(slots):
            x, edge_index = tensors(graphs)
            means, values = net(x, edge_index)
            normal: Any = torch.distributions.Normal(means, NOISE)
            actions = normal.sample()
            for copy, env in enumerate(envs):
                graph, reward, _, is_over, _ = env.step(actions[copy].numpy())
                graphs[copy] = env.reset()[0] if is_over else graph
                rewards[slot, copy] = float(reward)
            advantages = rewards[slot].clone() - values
            log_probabilities = (normal.log_prob(actions) * (x[..., 0] > 0)).sum(-1)
            losses.append(advantages**2 - advantages.detach() * log_probabilities)
        optimizer.zero_grad()
        torch.stack(losses).mean().backward()  # type: ignore[no-untyped-call]
        optimizer.step()
        if update % 100 == 0:
            print(f"update {update}: mean reward {rewards.mean():.3f}")
    return net


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--updates", type=int, default=600, help="steps of the optimizer")
    parser.add_argument("--slots", type=int, default=10_000, help="slots in each compared run")
    options = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    Path(WEIGHTS).parent.mkdir(exist_ok=True)
    torch.save(train(options.updates).state_dict(), WEIGHTS)

    mine = {"name": "graph network", "agent": __file__}
    found = wb.compare(
        agents=[mine, "gmm", "random", "mwm"],
        networks=["grid", "odd-set"],
        slots=options.slots,
        runs=3,
    )
    for result in found.results:
        print(f"{result.network}, {result.agent}: mean backlog {result.figure('mean_backlog')}")
    print(f"The report is {found.path / 'report.html'}.")
