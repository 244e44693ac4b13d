"""Column names of any type, for the library's rules, which know only text."""

from collections.abc import Sequence
from typing import Any

from ._native import latitude_longitude, latitude_of_pair, shortened_names
from ._warnings import Note, warn


def as_text(name: Any) -> str:
    """Text for a name. One that is no text is marked, so that it matches none, and keeps its minus and its point."""
    text = name if isinstance(name, str) and name else "\x01" + repr(name).replace("-", "~").replace(".", "^")
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def shortened(names: Sequence[Any]) -> list[Any]:
    """The names for a message, in which those of a vector are one."""
    own = {as_text(name): name for name in names}
    return [own.get(text, text) for text in shortened_names([as_text(name) for name in names])]


def are_numbers(names: Sequence[Any]) -> bool:
    """Whether these are the names that pandas gives to columns without any."""
    return all(isinstance(name, int) and name == at for at, name in enumerate(names))


def latitude_first(names: Sequence[Any]) -> list[int]:
    """The positions of latitude and longitude among two columns: as they stand, unless the names say otherwise."""
    texts = [as_text(name) for name in names]
    if len(names) > 2 and (found := latitude_longitude(texts)):
        pair = [names[at] for at in found]
        raise ValueError(f"the sphere has two features, latitude and longitude, not {len(names)}; pass X[{pair}]")
    if len(names) != 2:
        return list(range(len(names)))
    place = latitude_of_pair(*texts)
    if place in ("latitude", "longitude"):
        raise ValueError(f"both {names[0]!r} and {names[1]!r} are named like a {place}")
    if place == "open" and not are_numbers(names):
        warn(
            f"using column {names[0]!r} as the latitude and column {names[1]!r} as the longitude, since their names "
            "do not tell; name them 'lat' and 'lon' to settle it",
            Note,
        )
    return [1, 0] if place == "second" else [0, 1]
