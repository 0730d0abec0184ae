"""Run one slot of the protocol on a 3x4 grid, print its messages, and draw every mini-slot.

Three seed nodes each start an augmentation. One grows to the full 2k+1 links, and has a positive
gain. The requests of the other two collide. One of them was following a scheduled link, which it
still counts, and its gain is positive. The other was asking for a new link, which it must leave
out, and its gain is negative.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import wirelessbandit as wb
from wirelessbandit_agents.protocol import (
    Ack,
    Augmentation,
    Back,
    Choices,
    Drop,
    Mesh,
    Message,
    Req,
    State,
)

K = 2
ROWS = ["abcd", "efgh", "ijkl"]
# A link is named by its two nodes.
ACROSS = {"ab": 3, "bc": 4, "cd": 2, "ef": 5, "fg": 4, "gh": 3, "ij": 2, "jk": 8, "kl": 5}
DOWN = {"ae": 1, "bf": 7, "cg": 6, "dh": 4, "ei": 6, "fj": 3, "gk": 2, "hl": 1}
WEIGHTS = ACROSS | DOWN
OLD_SCHEDULE = ["ab", "cd", "fg", "ij", "kl"]
# The random choices, fixed here: the seeds with their caps, and the new link that a node asks for.
CAPS = {"a": 2, "e": 1, "l": 2}
PICKS = {"b": "bf", "g": "cg", "e": "ei", "k": "jk"}

# Run the slot. `mesh.draw(key, p)` would make the choices at random.

links = list(WEIGHTS)
network = wb.Network((link[0], link[1]) for link in links)
names = [str(name) for name in network.nodes]
mesh = Mesh(network, K)
mesh.give_weights(list(WEIGHTS.values()))
mesh.give_schedule([link in OLD_SCHEDULE for link in links])
old_views = [node.scheduled for node in mesh.nodes]

choices = []
for name, node in zip(names, mesh.nodes, strict=True):
    pick = node.unscheduled.index(links.index(PICKS[name])) if name in PICKS else 0
    choices.append(Choices(is_seed=name in CAPS, cap=CAPS.get(name, 1), pick=pick))
mini_slots = mesh.run_slot(choices)

# Print it.

for step in mini_slots:
    print(f"Mini-slot {step.number}")
    for message in step.messages:
        line = f"  {type(message).__name__.upper():4} {names[message.sender]} -> "
        line += names[message.receiver]
        if isinstance(message, Req | Back):
            path = message.augmentation
            line += f"  gain {path.gain.total:+g} over {' '.join(links[i] for i in path.links)}"
        print(line + ("  (collides)" if message.receiver in step.collisions else ""))
new_schedule = [links[link] for link in np.flatnonzero(mesh.schedule())]
for label, schedule in [("Old", OLD_SCHEDULE), ("New", new_schedule)]:
    weight = sum(WEIGHTS[link] for link in schedule)
    print(f"{label} schedule: {' '.join(schedule)}, of weight {weight}")

# Draw it, in the colours of Okabe and Ito.

BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, VERMILION, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
ARROWS = {Req: (BLUE, "-"), Ack: (GREEN, ":"), Back: (VERMILION, "-"), Drop: (PURPLE, ":")}
FILLS = {State.NULL: "white", State.ACTIVE: YELLOW, State.USED: "0.8", State.DONE: "black"}
GROWING, GAINING, LOSING = "0.85", SKY, ORANGE
PLACES = {name: (x, -y) for y, row in enumerate(ROWS) for x, name in enumerate(row)}
places = np.array([PLACES[name] for name in names], dtype=float)


def draw_grid(axes: Axes, title: str, views: Sequence[int | None], states: Sequence[State]) -> None:
    """Draw links and nodes. Each node thickens its own half of the link that it holds."""
    axes.set(xlim=(-0.3, 3.5), ylim=(-2.35, 0.5), aspect="equal")
    axes.set_title(title, loc="left", fontsize=12)
    axes.axis("off")
    for ends in network.ends:
        axes.plot(*places[ends].T, color="0.6", linewidth=1)
    for number, (place, link, state) in enumerate(zip(places, views, states, strict=True)):
        if link is not None:
            half = np.array([place, places[network.ends[link]].mean(axis=0)])
            axes.plot(*half.T, color="black", linewidth=4.5, solid_capstyle="projecting")
        shape = "s" if choices[number].is_seed else "o"
        axes.plot(*place, marker=shape, markersize=17, color=FILLS[state], mec="black", zorder=3)
        ink = "white" if state is State.DONE else "black"
        axes.annotate(names[number], place, color=ink, ha="center", va="center_baseline")


def draw_weights(axes: Axes) -> None:
    for link, ends in zip(links, network.ends, strict=True):
        place = places[ends].mean(axis=0) + ((0, 0.2) if link in ACROSS else (0.18, 0))
        axes.annotate(str(WEIGHTS[link]), place, ha="center", va="center")


def draw_augmentations(axes: Axes, known: dict[int, Augmentation], decided: bool) -> None:
    """Shade each augmentation, and write its gain beside the node that has got furthest with it."""
    for number, path in known.items():
        colour = (GAINING if path.gain.total > 0 else LOSING) if decided else GROWING
        for link in path.links:
            ends = places[network.ends[link]]
            axes.plot(*ends.T, color=colour, linewidth=13, solid_capstyle="round", zorder=1)
        gain = f"{path.gain.total:+g}".replace("-", "\N{MINUS SIGN}")
        axes.annotate(gain, places[number] + (0.24, 0.26), weight="bold")


def draw_message(axes: Axes, message: Message) -> None:
    colour, dashes = ARROWS[type(message)]
    start, end = places[message.sender], places[message.receiver]
    along = end - start
    aside = 0.17 * np.array([along[1], -along[0]])  # Each keeps to its right.
    tail, tip = start + 0.22 * along + aside, end - 0.2 * along + aside
    axes.plot(*np.array([tail, tip - 0.12 * along]).T, color=colour, linestyle=dashes, linewidth=2)
    head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 16, "shrinkB": 0}
    axes.annotate("", tip, tip - 0.14 * along, arrowprops=head)


figure = Figure(figsize=(13, 9.6), layout="constrained")
first, *panels, last = figure.subplots(3, 4).flat
states = [State.ACTIVE if own.is_seed else State.NULL for own in choices]
draw_grid(first, "Old schedule, weights and seeds", old_views, states)
draw_weights(first)

termini = {node.number: node.augmentation for node in mesh.nodes if node.state is State.DONE}
heads: dict[int, Augmentation] = {}  # each augmentation so far, by the node at its end
for axes, step in zip(panels, mini_slots, strict=False):
    growing = step.number <= 2 * K + 1
    for message in step.messages:
        draw_message(axes, message)
        if isinstance(message, Req) and step.states[message.sender] is State.USED:
            heads.pop(message.sender, None)
            heads[message.receiver] = message.augmentation
    heads |= {end: path for end, path in termini.items() if step.states[end] is State.DONE}
    title = f"Mini-slot {step.number}: {'grow' if growing else 'back-propagate'}"
    draw_grid(axes, title, step.scheduled, step.states)
    draw_augmentations(axes, heads, decided=not growing)
    for number in step.collisions:
        axes.plot(*places[number], marker=(10, 1), markersize=36, color=VERMILION, zorder=2.5)

draw_grid(last, "New schedule", mini_slots[-1].scheduled, [State.NULL] * len(names))
draw_weights(last)

dot: dict[str, Any] = {"linestyle": "", "markersize": 12, "mec": "black"}
legend: dict[str, dict[str, Any]] = {
    "seed": dot | {"marker": "s", "color": "white"},
    "active next": dot | {"marker": "o", "color": FILLS[State.ACTIVE]},
    "used": dot | {"marker": "o", "color": FILLS[State.USED]},
    "terminus": dot | {"marker": "o", "color": FILLS[State.DONE]},
    **{
        kind.__name__.upper(): {"color": colour, "linestyle": dashes, "linewidth": 2}
        for kind, (colour, dashes) in ARROWS.items()
    },
    "augmentation, with its gain so far": {"color": GROWING, "linewidth": 10},
    "one that gains": {"color": GAINING, "linewidth": 10},
    "one that does not": {"color": LOSING, "linewidth": 10},
    "collision": {"linestyle": "", "marker": (10, 1), "markersize": 17, "color": VERMILION},
    "scheduled, as the nearer node sees it": {"color": "black", "linewidth": 4.5},
    "not scheduled": {"color": "0.6", "linewidth": 1},
}
handles = [Line2D([], [], label=label, **style) for label, style in legend.items()]
figure.legend(handles=handles, loc="outside lower center", ncols=7, frameon=False, labelspacing=1)
figure.savefig("protocol-slot.png", dpi=110)
print(f"The slot took {len(mini_slots)} of at most {4 * K + 2} mini-slots. See protocol-slot.png.")
