"""Notice when one weak link sets the capacity. Traffic then hardly loads the rest of a mesh."""

import numpy as np

from ..network.instance import Instance
from .capacity import airtimes_at, capacity

LEAST_SHARE = 0.5  # A weak link takes at least this share of the bottleneck's slots.
WEAKNESS = 4  # Its airtime is above the median, and its rate below the median, by this factor.


def weak_link(instance: Instance) -> int | None:
    """Return the link that takes most of the bottleneck's slots because its rate is so low."""
    if not instance.traffic.any():
        return None
    limit = capacity(instance)
    links, airtimes = list(limit.bottleneck.links), airtimes_at(instance, limit)
    busy = airtimes > 0
    dominates = airtimes[links[0]] >= LEAST_SHARE * airtimes[links].sum()
    is_needy = airtimes[links[0]] >= WEAKNESS * np.median(airtimes[busy])
    is_weak = WEAKNESS * instance.rates[links[0]] <= np.median(instance.rates[busy])
    return links[0] if dominates and is_needy and is_weak else None


def weak_link_advice(instance: Instance) -> str | None:
    """Name the `weak_link`, if there is one, and say what to do about it."""
    if (link := weak_link(instance)) is None:
        return None
    advice = (
        "Drop such links with --min-rate, perhaps with --largest-component, or give them less "
        "traffic with --traffic proportional. In Python these are min_rate, largest_component and "
        "traffic."
        if instance.flows is None
        else "Some flow has no better path. Drop such links with --min-rate and "
        "--largest-component, or give such flows a smaller share."
    )
    return (
        f"{instance.name}: one weak link sets the capacity: {instance.network.describe(link)}, "
        f"of rate {instance.rates[link]:.3g}. {advice}"
    )
