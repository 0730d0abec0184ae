"""A policy's file: a NumPy ``.npz`` of plain arrays. Reading one runs no code."""

import io
import itertools
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..network.graph import Network
from ..simulation.knowledge import ROWS
from ..support.arrays import Ints, Singles
from ..support.paths import existing_file
from .neighbourhood import FEATURES
from .perceptron import Layer
from .weigher import INPUTS

FORMAT = 1
KINDS = ("shared", "mlp", "weights")
MOST_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Policy:
    """A trained network.

    Attributes:
        layers: Its layers.
        ends: The `Network.ends` of the one graph whose whole observation it reads. None if it is
            shared by all links, and reads one link's `neighbourhood` at a time.
        command: The command that made it.
        gives_weights: Whether it is for a `Weigher`. If not, it is for an `Actor`, and its outputs,
            clipped to [-1, 1], are the links' priorities.
    """

    layers: tuple[Layer, ...]
    ends: Ints | None
    command: str = ""
    gives_weights: bool = False


def check_same_graph(name: str, trained_on: Ints, network: Network) -> None:
    """Raise unless a policy that is tied to one graph has met that graph again."""
    if not np.array_equal(trained_on, network.ends):
        raise misfit(name, len(trained_on), network)


def misfit(name: str, links: int, network: Network) -> InputError:
    """Build the error for a policy that belongs to another network."""
    this = "joins them differently" if links == network.num_links else f"has {network.num_links:,}"
    return InputError(
        f"{name} was trained on a network of {links:,} links, and this one {this}. Play it on its "
        "own network, or train the shared policy, which runs on any."
    )


def policy_bytes(policy: Policy) -> bytes:
    """Return the content of a policy's file."""
    kind = "weights" if policy.gives_weights else "shared" if policy.ends is None else "mlp"
    arrays: dict[str, Any] = {"format": FORMAT, "kind": kind, "command": policy.command}
    arrays |= {} if policy.ends is None else {"ends": policy.ends}
    for index, layer in enumerate(policy.layers):
        arrays |= {f"weights_{index}": layer.weights, f"biases_{index}": layer.biases}
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def load_policy(path: str | os.PathLike[str]) -> Policy:
    """Read and check a file that ``wirelessbandit train`` wrote."""
    path = existing_file(path, "policy")
    try:
        return _policy_of(path, _read_arrays(path))
    except InputError:
        raise
    except (
        *(ValueError, LookupError, TypeError, EOFError, OSError, MemoryError),
        *(RuntimeError, zipfile.BadZipFile, zlib.error),
    ) as error:
        raise InputError(
            f"{path} is not a policy, or is damaged ({type(error).__name__}: {error}). "
            "Name a policy.npz that `wirelessbandit train` wrote."
        ) from None


def _read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    with zipfile.ZipFile(path) as archive:
        if "policy.pth" in archive.namelist():
            raise InputError(f"{path} is a Stable-Baselines3 model. Play it as sb3:path={path}.")
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise ValueError(f"it unpacks to over {MOST_BYTES:,} bytes")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)))
            for name in archive.namelist()
        }


def _policy_of(path: Path, arrays: Mapping[str, NDArray[Any]]) -> Policy:
    if arrays["format"].item() > FORMAT:
        raise InputError(
            f"{path} has format {arrays['format']}, and this version of wirelessbandit reads up "
            f"to {FORMAT}. Upgrade wirelessbandit."
        )
    if arrays["kind"].item() not in KINDS:
        raise ValueError(f"its kind is {arrays['kind']}")
    ends = arrays["ends"] if arrays["kind"].item() == "mlp" else None
    layers = tuple(
        Layer(*(_numbers(arrays[f"{part}_{index}"]) for part in Layer._fields))
        for index in range(sum(name.startswith("weights_") for name in arrays))
    )
    inputs, outputs = (FEATURES, 1) if ends is None else (len(ROWS) * len(ends), len(ends))
    if gives_weights := arrays["kind"].item() == "weights":
        inputs, outputs = INPUTS, max(layers[-1].biases.size, 1)
    widths = [inputs, *(layer.biases.size for layer in layers[:-1]), outputs]
    wanted = [(pair, pair[1:]) for pair in itertools.pairwise(widths)]
    if [(layer.weights.shape, layer.biases.shape) for layer in layers] != wanted:
        raise ValueError(f"its layers do not lead from {inputs} inputs to {outputs} outputs")
    return Policy(layers, ends, str(arrays["command"]), gives_weights)


def _numbers(array: NDArray[Any]) -> Singles:
    if array.dtype.kind != "f" or not (abs(array) <= np.finfo(np.float32).max).all():
        raise ValueError("a layer holds something other than finite numbers")
    return array.astype(np.float32)
