"""The picture of a network."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..network.instance import Instance
from ..scheduling.capacity import Bottleneck
from .style import new_figure, shown

MOST_DRAWN_NODES = 1_000
MOST_LABELLED_NODES = 30
BOTTLENECK_COLOUR = "#d55e00"


def network_figure(instance: Instance, bottleneck: Bottleneck | None) -> Figure:
    """`draw_network` under its name."""
    figure, (axes,) = new_figure(height=3.0)
    draw_network(axes, instance, bottleneck)
    axes.set_title(shown(instance.name))
    if bottleneck is not None:
        figure.legend(loc="outside lower left", frameon=False)
    return figure


def draw_network(axes: Axes, instance: Instance, bottleneck: Bottleneck | None) -> None:
    """Draw the links in the colour of their rates, and mark the bottleneck's links and nodes."""
    network, places = instance.network, instance.network.layout()
    width = float(np.clip(12 / np.sqrt(network.num_links), 0.5, 2.2))
    links = LineCollection(list(places[network.ends]), cmap="viridis_r", linewidths=width)
    links.set_array(instance.rates)
    links.set_clim(0, 1)
    axes.add_collection(links)
    labelled = network.num_nodes <= MOST_LABELLED_NODES
    inside = labelled and all(len(str(node)) <= 2 for node in network.nodes)
    size = 110 if inside else min(16, 900 / network.num_nodes)
    x, y = places.T
    axes.scatter(x, y, s=size, c="white", edgecolors="#222222", linewidths=0.6, zorder=2)
    for node, place in zip(network.nodes, places, strict=True) if labelled else ():
        axes.annotate(
            shown(str(node), 18),
            place,
            (0, 0 if inside else 6),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            fontsize=6,
        )
    if bottleneck is not None:
        halo = list(places[network.ends[list(bottleneck.links)]])
        style: dict[str, Any] = {
            "color": BOTTLENECK_COLOUR,
            "alpha": 0.45,
            "zorder": 0,
            "capstyle": "round",
        }
        axes.add_collection(LineCollection(halo, linewidths=width + 2.5, **style))
        ringed = [node in bottleneck.nodes for node in network.nodes]
        axes.scatter(
            x[ringed],
            y[ringed],
            s=1.6 * size + 30,
            c="none",
            edgecolors=BOTTLENECK_COLOUR,
            zorder=3,
        )
        axes.plot([], [], linewidth=3, label="bottleneck", color=BOTTLENECK_COLOUR, alpha=0.45)
    for drawn in axes.collections:
        drawn.set_clip_on(False)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.1)
    axes.set_axis_off()
    axes.figure.colorbar(links, ax=axes, label="success rate", shrink=0.8)
