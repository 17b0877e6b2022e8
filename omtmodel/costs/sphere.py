"""Powers of the great-circle distance on the Earth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs.legs import Leg, PointIndex
from omtmodel.costs.radial import RadialGeometry, RadialLeg, as_exponent
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.inputs import refuse_first

EARTH_RADIUS_KM = 6371.0088

_CLOSE = 1e-8
"""The squared chord of about 600 m, at which the unit vectors are still good to 1e-12."""

AXES = (("lat", "latitude"), ("lon", "long", "lng", "longitude"))
"""The column names that stand for latitude, and those that stand for longitude."""


@dataclass(frozen=True)
class GreatCircle:
    """The cost c(x, y) = (kilometres along a sphere of radius 6371.0088)^power.

    Points are (latitude, longitude) in degrees, within ±90 and ±360. Each leg is 2^(power − 1)
    times the same power, so a center at the midpoint adds nothing.

    Attributes:
        power: The power, from 1 to 64. "greatcircle" stands for 1.

    Raises:
        InputError: If `power` is not a number in that range.

    Example:
        >>> GreatCircle().direct([[0, 0]], [[90, 0]]).round(1)
        array([[10007.6]])
    """

    power: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "power", as_exponent(self.power, "power"))

    def c1(self, x: ArrayLike, z: ArrayLike) -> Floats:
        """The cost of the first leg, from each source to each center.

        Args:
            x: The sources, as latitude and longitude in degrees, shape (n1, 2).
            z: The centers, as latitude and longitude in degrees, shape (m, 2).

        Returns:
            The costs, shape (n1, m).

        Raises:
            InputError: If the points have another shape or are out of range, or if the table would
                be too large.

        Example:
            >>> GreatCircle().c1([[0, 0]], [[0, 1]]).round(1)
            array([[111.2]])
        """
        return SphereGeometry(self.power).table(2.0 ** (self.power - 1), x=x, z=z)

    def c2(self, z: ArrayLike, y: ArrayLike) -> Floats:
        """The cost of the second leg, from each center to each target.

        Args:
            z: The centers, as latitude and longitude in degrees, shape (m, 2).
            y: The targets, as latitude and longitude in degrees, shape (n2, 2).

        Returns:
            The costs, shape (m, n2).

        Raises:
            InputError: If the points have another shape or are out of range, or if the table would
                be too large.

        Example:
            >>> GreatCircle().c2([[0, 0]], [[0, 1]]).round(1)
            array([[111.2]])
        """
        return SphereGeometry(self.power).table(2.0 ** (self.power - 1), z=z, y=y)

    def direct(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The cost from each source to each target, without a center.

        Args:
            x: The sources, as latitude and longitude in degrees, shape (n1, 2).
            y: The targets, as latitude and longitude in degrees, shape (n2, 2).

        Returns:
            The costs, shape (n1, n2).

        Raises:
            InputError: If the points have another shape or are out of range, or if the table would
                be too large.

        Example:
            >>> GreatCircle().direct([[0, 0]], [[0, 1]]).round(1)
            array([[111.2]])
        """
        return SphereGeometry(self.power).table(1.0, x=x, y=y)


class SphereLeg(RadialLeg):
    """A leg whose costs are a power of the great-circle distance.

    A point has five coordinates: its unit vector, then its latitude and longitude. The angle
    between u and v is 2·atan(|u − v| / |u + v|), which is accurate at antipodes too. For close
    points u − v cancels, so their chord is taken from the differences in degrees.
    """

    def block(self, start: int, stop: int) -> Floats:
        """The costs of a run of points, shape (m, stop − start)."""
        directions = self.centers[:, :3]
        chords = self._block_squares(start, stop, directions)
        antipodal_chords = self._block_squares(start, stop, -directions)
        if chords.min() < _CLOSE:
            centers, points = np.nonzero(chords < _CLOSE)
            chords[centers, points] = self._haversine_chords(start + points, centers)
        return self._cost(chords, antipodal_chords)

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The cost from each of the points to the center listed beside it."""
        directions = self.centers[:, :3]
        chords = self._pair_squares(points, centers, directions)
        antipodal_chords = self._pair_squares(points, centers, -directions)
        if len(close := np.flatnonzero(chords < _CLOSE)):
            if isinstance(points, slice):
                close_points = points.indices(self.n)[0] + close
            else:
                close_points = points[close]
            chords[close] = self._haversine_chords(close_points, centers[close])
        return self._cost(chords, antipodal_chords)

    def _haversine_chords(self, points: Ints, centers: Ints) -> Floats:
        """The squared chords |u − v|² of these pairs, from their latitudes and longitudes."""
        point_lat, point_lon = self.cloud[3:, points]
        center_lat, center_lon = self.centers[centers, 3:].T
        # Whole turns come off before the subtraction, half from each longitude, to keep its digits.
        shift = np.round((point_lon - center_lon) / 360) * 180
        lon_difference = (point_lon - shift) - (center_lon + shift)
        cosines = np.sin(np.radians(90 - np.abs([point_lat, center_lat]))).prod(axis=0)
        north, east = np.sin(np.radians([point_lat - center_lat, lon_difference]) / 2) ** 2
        return np.asarray(4 * (north + cosines * east))

    def _cost(self, chords: Floats, antipodal_chords: Floats) -> Floats:
        """The costs for the squared chords |u − v|², which are overwritten, and |u + v|²."""
        with np.errstate(divide="ignore", over="ignore"):
            chords /= antipodal_chords
        cost: Floats = np.arctan(np.sqrt(chords, out=chords), out=chords)
        if self.sigma != 1:
            cost **= self.sigma
        cost *= self.scale * (2 * EARTH_RADIUS_KM) ** self.sigma
        return cost


def unit_vectors(points: Floats, origin: Floats) -> Floats:
    """The points as unit vectors, shape (n, 3), on the axes east, north and up at `origin`.

    On these axes, short distances near the origin keep their digits.
    """
    from scipy.special import cosdg, sindg

    latitude, longitude = points.T
    shift = np.round((longitude - origin[1]) / 360) * 180
    east = (longitude - shift) - (origin[1] + shift)
    north = latitude - origin[0]
    bend = 2 * cosdg(latitude) * sindg(east / 2) ** 2
    northward = sindg(north) + bend * sindg(origin[0])
    upward = cosdg(north) - bend * cosdg(origin[0])
    return np.column_stack([cosdg(latitude) * sindg(east), northward, upward])


class SphereGeometry(RadialGeometry):
    """The geometry of a `GreatCircle`. Its embedded points are unit vectors."""

    def check_shapes(self, shapes: dict[str, tuple[int, ...]]) -> None:
        """Raise InputError unless each cloud has two columns."""
        for name, shape in shapes.items():
            if shape[1] != 2:
                raise InputError(
                    f"{name} has shape {shape}. A great-circle cost needs two columns: "
                    "latitude, then longitude, in degrees."
                )

    def check_points(self, name: str, cloud: Floats) -> None:
        """Raise InputError if a latitude or a longitude is out of range."""
        fix = "Pass latitude (within ±90) and then longitude (within ±360), in degrees."
        refuse_first(np.abs(cloud) > (90, 360), cloud, name, fix)

    def leg(self, points: Floats, centers: Floats, scale: float = 1.0) -> Leg:
        """The leg of the costs scale · kilometres^σ."""
        cloud = np.vstack([self.embed(points).T, points.T])
        return SphereLeg(cloud, np.hstack([self.embed(centers), centers]), self.sigma, scale)

    def embed(self, points: Floats) -> Floats:
        """The unit vector of each (latitude, longitude), shape (n, 3)."""
        # Exact at multiples of 90°, so that a pole or the date line is one place however written.
        from scipy.special import cosdg, sindg

        latitude, longitude = points.T
        longitude = np.where(longitude > 180, longitude - 360, longitude)
        longitude = np.where(longitude <= -180, longitude + 360, longitude)
        cos_latitude = cosdg(latitude)
        return np.array(
            [cos_latitude * cosdg(longitude), cos_latitude * sindg(longitude), sindg(latitude)]
        ).T

    def project(self, embedded: Floats) -> Floats:
        """The latitude and longitude, in degrees, at which each vector points."""
        u, v, w = embedded.T
        angles = np.arctan2(w, np.hypot(u, v)), np.arctan2(v, u)
        return np.column_stack([np.degrees(angle) for angle in angles])

    def distances(self, cloud: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The angles from z to a (3, n) cloud of unit vectors, and their gradients in z."""
        length = max(float(np.sqrt((z * z).sum())), 1e-300)
        direction = (z / length)[:, None]
        away = direction - cloud
        versine = (away * direction).sum(axis=0)  # 1 − cos
        tangent = away - versine * direction
        sine = np.sqrt((tangent * tangent).sum(axis=0))
        return np.arctan2(sine, 1 - versine), tangent / (length * np.where(sine > 0, sine, 1.0))
