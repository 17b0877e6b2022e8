"""Powers of the great-circle distance on the Earth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs.legs import Leg, Points
from omtmodel.costs.radial import RadialGeometry, RadialLeg, as_exponent
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.inputs import refuse_first

EARTH_RADIUS_KM = 6371.0088

_CLOSE = 1e-8
"""The squared chord of about 600 m, at which the unit vectors are still good to 1e-12."""

AXES = (("lat", "latitude"), ("lon", "long", "lng", "longitude"))
"""What the two coordinates are called."""


@dataclass(frozen=True)
class GreatCircle:
    """The cost c(x, y) = (kilometres along a sphere of radius 6371.0088)^power.

    Points are (latitude, longitude) in degrees. Each leg is 2^(power − 1) times the same power.

    >>> GreatCircle().direct([[0, 0]], [[90, 0]]).round(1)
    array([[10007.6]])
    """

    power: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "power", as_exponent(self.power, "power"))

    def c1(self, x: ArrayLike, z: ArrayLike) -> Floats:
        """The first leg, from sources to centers: shape (n1, m)."""
        return SphereGeometry(self.power).table(2.0 ** (self.power - 1), x=x, z=z)

    def c2(self, z: ArrayLike, y: ArrayLike) -> Floats:
        """The second leg, from centers to targets: shape (m, n2)."""
        return SphereGeometry(self.power).table(2.0 ** (self.power - 1), z=z, y=y)

    def direct(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The cost without a center: shape (n1, n2)."""
        return SphereGeometry(self.power).table(1.0, x=x, y=y)


class SphereLeg(RadialLeg):
    """The coordinates are a unit vector, then latitude and longitude.

    The angle is 2·atan(|u − v| / |u + v|), which is accurate at antipodes too. For close points
    u − v cancels, so their chord is taken from the differences in degrees.
    """

    def block(self, start: int, stop: int) -> Floats:
        near, far = (self._block_squares(start, stop, s * self.centers[:, :3]) for s in (1, -1))
        if near.min() < _CLOSE:
            centers, points = np.nonzero(near < _CLOSE)
            near[centers, points] = self._chords(start + points, centers)
        return self._cost(near, far)

    def pairs(self, points: Points, centers: Ints) -> Floats:
        near, far = (self._pair_squares(points, centers, s * self.centers[:, :3]) for s in (1, -1))
        if len(close := np.flatnonzero(near < _CLOSE)):
            own = points.indices(self.n)[0] + close if isinstance(points, slice) else points[close]
            near[close] = self._chords(own, centers[close])
        return self._cost(near, far)

    def _chords(self, points: Ints, centers: Ints) -> Floats:
        """|u − v|², by the haversine formula."""
        (here, east), (there, other) = self.cloud[3:, points], self.centers[centers, 3:].T
        turns = np.round((east - other) / 360) * 180
        apart = (east - turns) - (other + turns)
        rings = np.sin(np.radians(90 - np.abs([here, there]))).prod(axis=0)
        north, across = np.sin(np.radians([here - there, apart]) / 2) ** 2
        return np.asarray(4 * (north + rings * across))

    def _cost(self, near: Floats, far: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            near /= far
        cost: Floats = np.arctan(np.sqrt(near, out=near), out=near)
        if self.sigma != 1:
            cost **= self.sigma
        cost *= self.scale * (2 * EARTH_RADIUS_KM) ** self.sigma
        return cost


def unit_vectors(points: Floats, origin: Floats) -> Floats:
    """East, north and up as seen from `origin`, near which short distances keep their digits."""
    from scipy.special import cosdg, sindg

    latitude, longitude = points.T
    turns = np.round((longitude - origin[1]) / 360) * 180
    east, north = (longitude - turns) - (origin[1] + turns), latitude - origin[0]
    bend = 2 * cosdg(latitude) * sindg(east / 2) ** 2
    along = sindg(north) + bend * sindg(origin[0]), cosdg(north) - bend * cosdg(origin[0])
    return np.column_stack([cosdg(latitude) * sindg(east), *along])


class SphereGeometry(RadialGeometry):
    def check_shapes(self, shapes: dict[str, tuple[int, ...]]) -> None:
        for name, shape in shapes.items():
            if shape[1] != 2:
                raise InputError(
                    f"{name} has shape {shape}. A great-circle cost needs two columns: "
                    "latitude, then longitude, in degrees."
                )

    def check_points(self, name: str, cloud: Floats) -> None:
        fix = "Pass latitude (within ±90) and then longitude (within ±360), in degrees."
        refuse_first(np.abs(cloud) > (90, 360), cloud, name, fix)

    def leg(self, points: Floats, centers: Floats, scale: float = 1.0) -> Leg:
        cloud = np.vstack([self.embed(points).T, points.T])
        return SphereLeg(cloud, np.hstack([self.embed(centers), centers]), self.sigma, scale)

    def embed(self, points: Floats) -> Floats:
        # Exact at multiples of 90°, so that a pole or the date line is one place however written.
        from scipy.special import cosdg, sindg

        latitude, longitude = points.T
        longitude = np.where(longitude > 180, longitude - 360, longitude)
        longitude = np.where(longitude <= -180, longitude + 360, longitude)
        ring = cosdg(latitude)
        return np.array([ring * cosdg(longitude), ring * sindg(longitude), sindg(latitude)]).T

    def project(self, embedded: Floats) -> Floats:
        u, v, w = embedded.T
        angles = np.arctan2(w, np.hypot(u, v)), np.arctan2(v, u)
        return np.column_stack([np.degrees(angle) for angle in angles])

    def distances(self, cloud: Floats, z: Floats) -> tuple[Floats, Floats]:
        length = max(float(np.sqrt((z * z).sum())), 1e-300)
        direction = (z / length)[:, None]
        away = direction - cloud
        drop = (away * direction).sum(axis=0)  # 1 − cos
        tangent = away - drop * direction
        sine = np.sqrt((tangent * tangent).sum(axis=0))
        return np.arctan2(sine, 1 - drop), tangent / (length * np.where(sine > 0, sine, 1.0))
