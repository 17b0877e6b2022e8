"""What the title of a column says: its words, its unit, and the axis that it names."""

import re
from collections.abc import Sequence

from omtmodel.runtime.names import casefolded

GEOGRAPHIC = ("lat", "lon")
"""The two axes on the Earth, in the order in which a great-circle cost takes them."""

_AXIS_BY_WORD = {
    **dict.fromkeys(("lat", "latitude", "intptlat"), "lat"),
    **dict.fromkeys(("lon", "long", "lng", "longitude", "intptlon", "intptlong"), "lon"),
    **dict.fromkeys(("x", "east", "easting", "xcoord"), "x"),
    **dict.fromkeys(("y", "north", "northing", "ycoord"), "y"),
    **dict.fromkeys(("z", "height", "depth", "altitude", "elevation"), "z"),
}
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]+)[)\]]\s*$")


def title_words(title: str) -> str:
    """The words of a title in lower case, without any unit in brackets after them.

    >>> title_words("storeId"), title_words("Pop_2020"), title_words("Weight (t)")
    ('store id', 'pop 2020', 'weight')
    """
    return casefolded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.:\-()]", " ", _UNIT.sub("", title) or title))


def unit_of(title: str) -> str | None:
    """The unit in brackets at the end of a title, if it has one."""
    return found[1] if (found := _UNIT.search(title)) else None


def axes_among(titles: Sequence[str]) -> dict[str, int]:
    """The axes that some titles name, in their order, each with the place of its title.

    A title that is just an axis's name is preferred to one that has the name among its words. Of
    titles that name one axis equally well, each counts as an axis of its own.

    >>> axes_among(["id", "Longitude", "LAT", "long haul"]), axes_among(["x1", "pos_y (km)"])
    ({'lon': 1, 'lat': 2}, {'x1': 0, 'y': 1})
    """
    words = [title_words(title).split() for title in titles]
    exact = {_AXIS_BY_WORD.get(word) for title in words for word in title if len(title) == 1}
    named: list[tuple[str, int]] = []
    for place, title in enumerate(words):
        axes = [_AXIS_BY_WORD[word] for word in title if word in _AXIS_BY_WORD]
        if re.fullmatch(r"[xyz] ?[0-9]+", " ".join(title)):
            named.append(("".join(title), place))
        elif len(axes) == 1 and (len(title) == 1 or axes[0] not in exact):
            named.append((axes[0], place))
    axes = [axis for axis, _ in named]
    return {axis if axes.count(axis) == 1 else f"{axis} {place}": place for axis, place in named}
