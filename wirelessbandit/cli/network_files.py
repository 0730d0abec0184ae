"""The files that ``inspect`` writes: a picture, and a clean link table."""

from pathlib import Path

from ..errors import InputError
from ..network.formats.export import link_table
from ..network.instance import Instance
from ..scheduling.capacity import Capacity
from ..support.paths import file_name, on_disk
from .output import note

PICTURES = Path("runs", "networks")


def check_picture(path: Path | None) -> None:
    """Raise unless a picture's name ends in a known format."""
    if path is not None and path.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--picture needs a name that ends in .png or .pdf, not {path}.")


def save_network(
    instance: Instance, limit: Capacity, picture: Path | None, csv: Path | None, draw_anyway: bool
) -> list[str]:
    """Write the files that are asked for, and return a line to print for each."""
    lines = []
    if csv is not None:
        _write(csv, link_table(instance).encode(), replace=False)
        lines.append(f"Links:   {csv}")
        if instance.flows is not None:
            note(f"Note: {csv} has the links, and not the flows.")
        elif not instance.traffic_is_absolute and (instance.traffic != 1).any():
            note(f"Note: {csv} has no shares of traffic, so it reads back with equal ones.")
    if picture is not None or draw_anyway:
        path = picture or PICTURES / on_disk(f"{file_name(instance.name)}.png")
        try:
            _write(path, _drawn(instance, limit)[path.suffix.lower()[1:]], replace=True)
            lines.append(f"Picture: {path}")
        except InputError as error:
            if picture is not None:
                raise
            note(f"Note: there is no picture: {error}")
    return lines


def _drawn(instance: Instance, limit: Capacity) -> dict[str, bytes]:
    from ..report.network import MOST_DRAWN_NODES, network_figure
    from ..report.style import house_style, rendered

    if instance.network.num_nodes > MOST_DRAWN_NODES:
        raise InputError(f"a network of over {MOST_DRAWN_NODES:,} nodes is too large to draw.")
    with house_style():
        return rendered(network_figure(instance, limit))


def _write(path: Path, content: bytes, replace: bool) -> None:
    try:
        if not replace and path.is_file():
            if path.read_bytes() == content:
                return
            raise InputError(f"{path} exists, and would be lost. Remove it, or name another file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}.") from None
