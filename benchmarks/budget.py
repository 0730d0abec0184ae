"""Plot the backlog of confirm-ucb against its budget of mini-slots.

    python benchmarks/budget.py [--picture docs/images/budget.png]

It takes about two minutes on two cores, and resumes.
"""

import argparse

from matplotlib.figure import Figure

import wirelessbandit as wb

BUDGETS = [2, 3, 4, 6, 10, 14, 22]
NETWORKS = {"grid": "o", "ring": "s", "random": "^", "odd-set": "D", "hubs": "v"}
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"]


def draw(found: wb.Comparison) -> Figure:
    """Draw a line for each network, with 95% intervals."""
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    axes = figure.subplots()
    results = {(each.agent, each.network): each for each in found.results}
    for (network, marker), colour in zip(NETWORKS.items(), COLOURS, strict=True):
        own = [results[f"confirm-ucb:budget={budget}", network] for budget in BUDGETS]
        ratios = [each.over(results["mwm", network]) for each in own]
        print(network, *ratios, sep="  ")
        means, widths = zip(*ratios, strict=True)
        axes.errorbar(BUDGETS, means, widths, marker=marker, color=colour, label=network)
    axes.axhline(1, color="grey", linewidth=0.8)
    axes.set(xscale="log", yscale="log", title="confirm-ucb at load 0.9")
    axes.set(xlabel="mini-slots in a slot", ylabel="mean backlog / that of mwm")
    axes.minorticks_off()
    axes.set_xticks(BUDGETS, map(str, BUDGETS))
    ticks = [tick for tick in (1, 2, 5, 10, 20, 50, 100, 200, 500) if tick < axes.get_ylim()[1]]
    axes.set_yticks(ticks, map(str, ticks))
    axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--picture", default="runs/budget/budget.png")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    agents = ["mwm", *(f"confirm-ucb:budget={budget}" for budget in BUDGETS)]
    settings = {"slots": 100_000, "runs": 3, "seed": 2026, "regret": False, "baseline": "mwm"}
    spec = {"agents": agents, "networks": list(NETWORKS), **settings}
    found = wb.compare(spec, out="runs/budget", workers=options.workers)
    draw(found).savefig(options.picture, dpi=130)
