"""The compiled loops for great-circle distances.

A point has five coordinates: its unit vector, then its latitude and longitude. A cloud has shape
(5, n), and centers have shape (m, 5). The haversine of an angle comes from differences in degrees,
which keep their digits for close points. That of its supplement, which decides near the antipode,
comes from the sum of the unit vectors.
"""

import numpy as np

from omtmodel.costs.math_kernels import any_angle, haversine, sine_of_degrees, small_angle
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import loop_step, vector_kernel

_Place = tuple[float, float, float]
"""A latitude, a longitude within ±180, and the cosine of the latitude."""

_Vector = tuple[float, float, float]

_PAIRS_PER_BATCH = 256


@vector_kernel
def set_unit_vectors(cloud: Floats) -> None:
    """Set the unit vectors of a cloud from its latitudes and longitudes.

    They are exact at multiples of 90°, so a pole or the date line is one place however written.
    """
    for i in range(np.uint64(cloud.shape[1])):
        latitude, longitude = cloud[3, i], _within_half_turn(cloud[4, i])
        cos_latitude = sine_of_degrees(90 - abs(latitude))
        cloud[0, i] = cos_latitude * sine_of_degrees(90 - abs(longitude))
        cloud[1, i] = cos_latitude * sine_of_degrees(longitude)
        cloud[2, i] = sine_of_degrees(latitude)


@vector_kernel
def fill_distances(
    tile: Floats,
    cloud: Floats,
    first: int,
    count: int,
    centers: Floats,
    chosen: Ints,
    radius: float,
    prices: Floats | None,
) -> None:
    """Fill a tile with the distances on a sphere of this radius, plus the prices if given."""
    i, size = np.uint64(first), np.uint64(count)
    longitudes, cosines = np.empty(count), np.empty(count)
    for t in range(size):
        s = i + np.uint64(t)
        longitudes[t], cosines[t] = _within_half_turn(cloud[4, s]), _norm(cloud[0, s], cloud[1, s])
    for j in range(len(chosen)):
        price, c = 0.0 if prices is None else prices[j], np.uint64(chosen[j])
        vector = centers[c, 0], centers[c, 1], centers[c, 2]
        center = centers[c, 3], _within_half_turn(centers[c, 4]), _norm(vector[0], vector[1])
        large_angles = 0
        for t in range(size):
            near = _near((cloud[3, i + np.uint64(t)], longitudes[t], cosines[t]), center)
            large_angles += near > 0.25
            tile[j, t] = near
        if large_angles:
            for t in range(size):
                s = i + np.uint64(t)
                far = _far((cloud[0, s], cloud[1, s], cloud[2, s]), vector)
                tile[j, t] = price + radius * any_angle(tile[j, t], far)
        else:
            for t in range(size):
                tile[j, t] = price + radius * small_angle(tile[j, t])


@vector_kernel
def distance_pairs(
    cloud: Floats, points: Ints, centers: Floats, chosen: Ints, radius: float
) -> Floats:
    """The distance from each of `points` to the center that `chosen` lists beside it."""
    distances = np.empty(len(points))
    u, v = np.empty((5, _PAIRS_PER_BATCH)), np.empty((5, _PAIRS_PER_BATCH))
    for start in range(0, len(points), _PAIRS_PER_BATCH):
        first, count = np.uint64(start), np.uint64(min(_PAIRS_PER_BATCH, len(points) - start))
        for t in range(count):  # The coordinates are gathered first, so that the rest vectorises.
            i, c = np.uint64(points[first + np.uint64(t)]), np.uint64(chosen[first + np.uint64(t)])
            for k in range(5):
                u[k, t], v[k, t] = cloud[k, i], centers[c, k]
        for t in range(count):
            point = u[3, t], _within_half_turn(u[4, t]), _norm(u[0, t], u[1, t])
            center = v[3, t], _within_half_turn(v[4, t]), _norm(v[0, t], v[1, t])
            far = _far((u[0, t], u[1, t], u[2, t]), (v[0, t], v[1, t], v[2, t]))
            distances[first + np.uint64(t)] = radius * any_angle(_near(point, center), far)
    return distances


@loop_step
def _within_half_turn(longitude: float) -> float:
    """A longitude within ±360 as one within ±180, exactly."""
    return longitude - (360.0 if longitude > 180 else -360.0 if longitude < -180 else 0.0)


@loop_step
def _norm(x: float, y: float) -> float:
    """The length of (x, y). For the start of a unit vector, that is the cosine of its latitude."""
    return float(np.sqrt(x * x + y * y))


@loop_step
def _near(u: _Place, v: _Place) -> float:
    """The haversine of the angle between two places."""
    across_date_line = (180 - abs(u[1])) + (180 - abs(v[1]))
    east = min(abs(u[1] - v[1]), across_date_line)
    return haversine(u[0] - v[0]) + u[2] * v[2] * haversine(east)


@loop_step
def _far(u: _Vector, v: _Vector) -> float:
    """The haversine of the angle between one unit vector and the opposite of another."""
    x, y, z = u[0] + v[0], u[1] + v[1], u[2] + v[2]
    return 0.25 * (x * x + y * y + z * z)
