"""The figures of the chest scenes, so that the benchmark needs only the public scan."""

import json
from pathlib import Path

# Hounsfield units, red, green, blue, and the opacity of a millimetre.
Point = tuple[float, float, float, float, float]
BONE: list[Point] = [
    (180, 0.7, 0.25, 0.15, 0),
    (320, 0.9, 0.7, 0.5, 0.35),
    (700, 1, 0.97, 0.9, 0.85),
    (3071, 1, 1, 1, 0.9),
]
SOFT: list[Point] = [
    (-30, 0.45, 0.15, 0.1, 0),
    (60, 0.75, 0.3, 0.22, 0.05),
    (220, 0.95, 0.55, 0.4, 0.35),
    (600, 1, 0.96, 0.88, 0.8),
    (3071, 1, 1, 1, 0.9),
]
LUNG: list[Point] = [
    (-930, 0.3, 0.45, 0.7, 0),
    (-780, 0.45, 0.65, 0.9, 0.006),
    (-450, 0.9, 0.7, 0.7, 0.04),
    (-250, 0.9, 0.6, 0.5, 0),
    (220, 0.8, 0.5, 0.35, 0),
    (600, 1, 0.96, 0.88, 0.25),
    (3071, 1, 1, 1, 0.4),
]
GREY: list[Point] = [(-100, 0, 0, 0, 1), (1300, 1, 1, 1, 1), (3071, 1, 1, 1, 1)]

FRONT = "position = [-5.0, -887.0, -153.5]\nfov_y = 30.0"
SHADED = 'mode = "composite"\nshading = { ambient = 0.25, diffuse = 0.75, specular = 0.2, shininess = 16.0 }'
SCENES = {
    "chest-bone": (BONE, FRONT, SHADED),
    "chest-soft": (SOFT, FRONT, SHADED),
    "chest-lung": (LUNG, FRONT, SHADED),
    "chest-mip": (GREY, FRONT, 'mode = "mip"\nshading = false'),
    "chest-close": (BONE, "position = [-5.0, -397.0, -153.5]\nfov_y = 100.0", SHADED),
    "chest-flat": (LUNG, "position = [-405.0, -737.0, 46.5]\nfov_y = 30.0", 'mode = "composite"\nshading = false'),
}


def text(name: str, scan: Path) -> str:
    points, camera, render = SCENES[name]
    from_air = [[float(part) for part in point] for point in [(-1024, 0, 0, 0, points[0][4]), *points]]
    listed = ", ".join(f"{{ value = {own[0]}, color = {own[1:4]}, opacity = {own[4]} }}" for own in from_air)
    return (
        f"format = 1\n[[volume]]\npath = {json.dumps(str(scan))}\n[volume.transfer]\npoints = [{listed}]\n"
        f"[camera]\ntarget = [-5.0, -137.0, -153.5]\nup = [0.0, 0.0, 1.0]\n{camera}\n"
        f"[render]\nstep = 0.7\nbackground = [0.0, 0.0, 0.0]\n{render}\n"
    )
