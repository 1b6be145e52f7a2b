"""One colour a block, in every drawing."""

import zlib
from collections.abc import Iterable

from revoletion.evaluation.results import BlockInfo

GREY = "#9aa3ad"  # losses, buses, and whatever is no block

_SHADES = {
    "grid": ("#8cb8e8", "#1b3a66", "#5b93d3", "#2f6db5"),
    "sun": ("#f4b81f", "#c98a00", "#f7dc7a", "#8f6400"),
    "wind": ("#22b3cf", "#93dcea", "#0f7488", "#5cc7dc"),
    "source": ("#8c6239", "#c7a27c", "#5c3d1f", "#a98053"),
    "demand": ("#5d6877", "#343c47", "#7f95a3", "#b08f86"),
    "storage": ("#57338a", "#c765b4", "#8a5cc2", "#c3a6e6"),
    "fleet": ("#2a9d6f", "#8fd3a8", "#16603f", "#7fae2e"),
    "converter": ("#e8762c", "#b5362f", "#f4ae7c", "#e0607e"),
    "grey": (GREY,),
}


def block_colours(blocks: Iterable[tuple[str, str, str]]) -> dict[str, str]:
    """By name, from each block's name, hue and role.

    A block without a hue has that of its role. The name gives the shade, so that a block keeps it whichever others a
    scenario has, unless an earlier one of its kind has taken it.
    """
    colours: dict[str, str] = {}
    for name, hue, role in blocks:
        if name not in colours:
            shades = _SHADES.get(hue) or _SHADES.get(role, (GREY,))
            first = zlib.crc32(name.encode(errors="replace")) % len(shades)
            colours[name] = min(shades[first:] + shades[:first], key=list(colours.values()).count)
    return colours


def colours_of(blocks: Iterable[BlockInfo]) -> dict[str, str]:
    return block_colours((block.name, block.hue, block.role) for block in blocks)


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white; strength 1 leaves it as it is."""
    return "#" + "".join(f"{round(255 - (255 - part) * strength):02x}" for part in bytes.fromhex(colour[1:]))
