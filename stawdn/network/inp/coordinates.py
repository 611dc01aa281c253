"""The coordinate system of a file's map, and its points in longitude and latitude."""

from functools import lru_cache
from typing import Any

import numpy as np

from stawdn.files import Field
from stawdn.network.model import Floats, Network

_NEAR = 5.0  # degrees beyond the area for which a system is meant, as zones are often stretched


def read_crs(field: Field | None, network: Network) -> tuple[str | None, list[str]]:
    """Read `crs`. Gives it, and notes on anything that looks wrong with it.

    Raises:
        InputError: If it is no system for maps, or the file's coordinates cannot be in it.
    """
    if field is None:
        return None, []
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    text = field.text().strip()
    name = f"EPSG:{text}" if text.isdigit() else text
    placed = network.coordinates[~np.isnan(network.coordinates).any(axis=1)]
    try:
        system = CRS.from_user_input(name)
        if not (system.is_projected or system.is_geographic):
            raise field.error(f"{system.name} is no system for maps. Give one such as EPSG:25832.")
        points = to_degrees(np.vstack([placed, *network.vertices.values()]), name)
    except ProjError:
        raise field.error(
            f"'{text}' is no known coordinate system. Give its code, as in EPSG:25832."
        ) from None
    if not len(placed):
        return name, [f"{network.file.name} has no coordinates, so no design.geojson is written."]
    if not (np.abs(points) <= (180, 90)).all():
        raise field.error(
            f"the coordinates of {network.file.name}, such as ({placed[0, 0]:.10g}, "
            f"{placed[0, 1]:.10g}), cannot all be in {system.name}. Check the code."
        )
    (longitude, latitude), area = np.median(points, axis=0), system.area_of_use
    if area is None or _is_within(longitude, latitude, *area.bounds):
        return name, []
    return name, [
        f"In {system.name} the network lies at longitude {longitude:.2f} and latitude "
        f"{latitude:.2f}, far from where that system is used. Check network.crs."
    ]


def _is_within(
    longitude: float, latitude: float, west: float, south: float, east: float, north: float
) -> bool:
    """Whether a point is in or near an area, which may span the date line."""
    width = east - west if east > west else east - west + 360
    is_level = south - _NEAR <= latitude <= north + _NEAR
    return is_level and (longitude - west + _NEAR) % 360 <= width + 2 * _NEAR


def to_degrees(points: Floats, crs: str) -> Floats:
    """Rows of x and y in a system, as longitude and latitude in WGS 84."""
    return np.transpose(_transformer(crs).transform(points[:, 0].tolist(), points[:, 1].tolist()))


@lru_cache(4)
def _transformer(crs: str) -> Any:
    """The way from a system to WGS 84, with easting or longitude first on both sides."""
    from pyproj import Transformer

    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
