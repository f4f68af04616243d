"""Well-known binary as GDAL passes it on, where a polygon's rings need not be closed."""

import io
import struct

import numpy as np
import shapely

_POINT, _LINE, _POLYGON, _MULTI_POLYGON, _COLLECTION = 1, 2, 3, 6, 7


def from_wkb(data: bytes | None) -> shapely.Geometry | None:
    """A two-dimensional geometry. A ring that does not repeat its first point is closed."""
    try:
        return shapely.from_wkb(data)
    except shapely.errors.GEOSException as refusal:
        try:
            return _read(io.BytesIO(data or b""))
        except (ValueError, struct.error):
            raise refusal from None


def _read(stream: io.BytesIO) -> shapely.Geometry:
    order = "<" if stream.read(1) == b"\1" else ">"

    def number() -> int:
        return int(struct.unpack(f"{order}I", stream.read(4))[0])

    def points(count: int) -> np.ndarray:
        return np.frombuffer(stream.read(16 * count), f"{order}f8").reshape(count, 2)

    kind = number()
    if kind == _POINT:
        return shapely.Point(points(1)[0])
    if kind == _LINE:
        return shapely.LineString(points(number()))
    if kind == _POLYGON:
        shell, *holes = (points(number()) for _ in range(number()))
        return shapely.Polygon(shell, holes)
    if kind == _MULTI_POLYGON:
        return shapely.MultiPolygon([_read(stream) for _ in range(number())])
    if kind == _COLLECTION:
        return shapely.GeometryCollection([_read(stream) for _ in range(number())])
    raise ValueError(kind)
