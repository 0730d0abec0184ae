"""Notice when one weak link sets the capacity. Traffic then hardly loads the rest of a mesh."""

import numpy as np

from ..network.instance import Instance
from .capacity import capacity

LEAST_SHARE = 0.5  # Of the bottleneck's slots.
WEAKNESS = 4  # Times the median link's airtime, and a median rate so many times its own.


def weak_link(instance: Instance) -> int | None:
    """Return the link that takes most of the bottleneck's slots because its rate is so low."""
    busy = instance.traffic > 0
    if not busy.any():
        return None
    links = list(capacity(instance).bottleneck.links)
    airtimes = instance.airtimes
    dominates = airtimes[links[0]] >= LEAST_SHARE * airtimes[links].sum()
    is_needy = airtimes[links[0]] >= WEAKNESS * np.median(airtimes[busy])
    is_weak = WEAKNESS * instance.rates[links[0]] <= np.median(instance.rates[busy])
    return links[0] if dominates and is_needy and is_weak else None


def weak_link_advice(instance: Instance) -> str | None:
    """Say which link it is, if any, and what to do about it."""
    if (link := weak_link(instance)) is None:
        return None
    return (
        f"{instance.name}: one weak link sets the capacity: {instance.network.describe(link)}, "
        f"of rate {instance.rates[link]:.3g}. Drop such links with --min-rate, perhaps with "
        "--largest-component, or give them less traffic with --traffic proportional. In Python "
        "these are min_rate, largest_component and traffic."
    )
