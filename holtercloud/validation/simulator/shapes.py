"""The dipole's path through each wave.

A path is a spline through waypoints (share of the wave's duration, X, Y, Z in mV). It is exactly
zero outside its wave, so the true boundaries are beyond dispute.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from holtercloud.ecg.types import Float64

POINTS = 513
NATIVE_AXIS_DEG = 40.0  # of the narrow complex below
# Shares of the time from the J point to the end of T.
T_ONSET, T_PEAK = 0.32, 0.72
ST_RISE = 0.07  # share of an ST shift's wave that lies before the J point

_Waypoints = list[tuple[float, float, float, float]]


def _repolarization(x: float, y: float, z: float, st_level: float) -> _Waypoints:
    """ST and T: a slow rise, a faster fall, and a narrow loop about the peak's direction."""
    course = [
        (0.12, 0.6 * st_level, 0.0),
        (T_ONSET, 0.06 + 1.3 * st_level, 0.0),
        (0.52, 0.42 + 0.8 * st_level, -0.05),
        (T_PEAK - 0.06, 0.91, -0.03),
        (T_PEAK, 1.0, 0.0),
        (T_PEAK + 0.06, 0.86, 0.03),
        (0.9, 0.24, 0.03),
    ]
    return [(at, size * x + turn * z, size * y, size * z - turn * x) for at, size, turn in course]


_WAYPOINTS: dict[str, _Waypoints] = {
    "sinus_p": [(0.25, 0.02, 0.065, -0.04), (0.5, 0.07, 0.115, -0.015), (0.75, 0.06, 0.055, 0.025)],
    "atrial_p": [(0.25, 0.0, -0.05, -0.04), (0.5, 0.03, -0.1, -0.05), (0.75, 0.03, -0.04, -0.01)],
    "retrograde_p": [
        (0.3, -0.01, -0.08, -0.01),
        (0.5, -0.02, -0.12, -0.02),
        (0.7, 0, -0.07, -0.02),
    ],
    # One tooth of the saw: a slow fall in the inferior leads, and a fast rise.
    "flutter_p": [
        (0.2, 0.0, -0.03, -0.005),
        (0.45, -0.01, -0.13, -0.04),
        (0.58, -0.005, -0.1, -0.08),
        (0.76, 0.02, 0.07, -0.03),
        (0.9, 0.01, 0.03, 0.0),
    ],
    "narrow_qrs": [
        (0.13, -0.1, -0.05, -0.13),
        (0.27, 0.28, 0.08, -0.36),
        (0.43, 1.2, 0.92, 0.12),
        (0.58, 0.3, 0.45, 0.8),
        (0.72, -0.2, -0.07, 0.5),
        (0.87, -0.09, -0.06, 0.13),
    ],
    "narrow_t": _repolarization(0.3, 0.22, -0.2, 0.06),
    "blocked_qrs": [
        (0.1, 0.1, 0.04, -0.05),
        (0.25, 0.55, 0.22, 0.7),
        (0.4, 0.85, 0.33, 1.35),
        (0.53, 0.76, 0.24, 1.15),
        (0.68, 0.92, 0.26, 0.72),
        (0.86, 0.3, 0.06, 0.18),
    ],
    "blocked_t": _repolarization(-0.22, -0.06, -0.4, 0.25),
    # Right bundle branch block: the usual start, then a slow turn to the right and the front.
    "aberrant_qrs": [
        (0.09, -0.1, -0.05, -0.13),
        (0.19, 0.28, 0.08, -0.36),
        (0.3, 1.1, 0.8, 0.1),
        (0.43, 0.1, 0.3, 0.3),
        (0.58, -0.45, -0.15, -0.45),
        (0.74, -0.42, -0.18, -0.62),
        (0.89, -0.15, -0.07, -0.22),
    ],
    "aberrant_t": _repolarization(0.28, 0.18, 0.2, 0.12),
    "right_qrs": [
        (0.14, 0.05, 0.22, 0.08),
        (0.3, 0.3, 0.95, 0.7),
        (0.44, 0.62, 1.7, 1.15),
        (0.6, 0.72, 1.25, 0.7),
        (0.8, 0.28, 0.35, 0.15),
    ],
    "right_t": _repolarization(-0.26, -0.55, -0.38, 0.3),
    "left_qrs": [
        (0.14, 0.12, -0.1, -0.2),
        (0.32, 0.2, -0.7, -0.85),
        (0.5, -0.65, -1.4, -1.0),
        (0.68, -0.75, -0.75, -0.6),
        (0.85, -0.25, -0.18, -0.2),
    ],
    "left_t": _repolarization(0.3, 0.48, 0.36, 0.3),
}
SHAPES = (*_WAYPOINTS, "st_shift")


def paths_mv(axis_deg: float) -> Float64:
    """(shape, point, 3), in the order of `SHAPES`, for a heart with this frontal axis."""
    share = np.linspace(0, 1, POINTS)
    turn = Rotation.from_euler("z", axis_deg - NATIVE_AXIS_DEG, degrees=True)
    paths = []
    for name, waypoints in _WAYPOINTS.items():
        points = np.array([(0, 0, 0, 0), *waypoints, (1, 0, 0, 0)])
        path = CubicSpline(points[:, 0], points[:, 1:], bc_type="clamped")(share)
        paths.append(path if name.endswith("_p") else turn.apply(path))
    # A plateau from the J point to the T peak. Each beat gives it a direction.
    ramp = np.interp(share, [0, ST_RISE, ST_RISE + (1 - ST_RISE) * T_PEAK, 1], [0, 1, 1, 0])
    paths.append(np.outer(np.sin(np.pi / 2 * ramp) ** 2, np.ones(3)))
    return np.array(paths)


def peak_shares(paths: Float64) -> Float64:
    """For each shape, the share of its duration at which the dipole is largest."""
    return np.linalg.norm(paths, axis=2).argmax(axis=1) / (POINTS - 1)
