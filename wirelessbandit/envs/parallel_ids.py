"""The ids of the PettingZoo environment. This module loads neither PettingZoo nor numba."""

import sys

PARALLEL = "WirelessBanditParallel-v0"
PARALLEL_NEIGHBOURS = "WirelessBanditParallelNeighbours-v0"
PARALLEL_IDS = (PARALLEL, PARALLEL_NEIGHBOURS)


def register_with_pettingzoo() -> None:
    """Register the ids, if PettingZoo is loaded and is recent enough to have a registry."""
    pettingzoo = sys.modules.get("pettingzoo")
    if pettingzoo is None or not hasattr(pettingzoo, "parallel_registry"):
        return
    for env_id in set(PARALLEL_IDS) - set(pettingzoo.parallel_registry):
        settings = {"neighbours": env_id == PARALLEL_NEIGHBOURS}
        pettingzoo.register("parallel", env_id, "wirelessbandit:parallel_env", kwargs=settings)
