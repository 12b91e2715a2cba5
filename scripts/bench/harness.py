"""What the parts of the benchmark share: running the programs, and judging a figure against its target."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import scenes
import SimpleITK as sitk

SIZE = "512x512"
HEART_PROBE = "[[probe]]\ncenter = [16.0, -165.0, -196.0]\nradii = [80.0, 80.0, 80.0]\nplateau = 0.55\n"

Figures = dict[str, float]


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


def psnr(a: Path, b: Path) -> float:
    first, second = (sitk.GetArrayFromImage(sitk.ReadImage(str(path)))[..., :3].astype(float) for path in (a, b))
    return 10 * math.log10(255**2 / max(((first - second) ** 2).mean(), 1e-12))


@dataclass
class Bench:
    build: Path
    data: Path
    scratch: Path
    frames: int
    missed: int = 0

    def scene(self, name: str, more: str = "", scan: Path | None = None) -> Path:
        """The next one of that name takes its place."""
        scene = self.scratch / f"{name}.toml"
        scene.write_text(scenes.text(name, scan or self.data / "chest-ct") + more)
        return scene

    @contextmanager
    def budget(self, megabytes: int) -> Iterator[None]:
        os.environ["VOXLOUPE_GPU_MEGABYTES"] = str(megabytes)
        yield
        del os.environ["VOXLOUPE_GPU_MEGABYTES"]

    def ours(self, scene: Path, *options: str, size: str = SIZE) -> Figures:
        command = ("bench", str(scene), "--size", size, "--frames", str(self.frames), "--json", *options)
        figures: Figures = json.loads(run(self.build / "voxloupe", *command))
        return figures

    def cost(self, *arguments: str | Path) -> tuple[float, float]:
        """Seconds, and the peak of resident bytes."""
        # A child's peak starts at that of the process which forked it, so a small one does the forking.
        measure = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        start = time.perf_counter()
        peak = run(sys.executable, "-c", measure, self.build / "voxloupe", *arguments).splitlines()[-1]
        return time.perf_counter() - start, int(peak) * (1 if sys.platform == "darwin" else 1024)

    def vtk(self, scene: Path, *options: str | Path) -> Figures:
        peer = Path(__file__).with_name("vtk_peer.py")
        figures: Figures = json.loads(run(sys.executable, peer, scene, "--size", SIZE, *options).splitlines()[-1])
        return figures

    def picture(self, scene: Path) -> Path:
        picture = self.scratch / f"{scene.stem}.png"
        run(self.build / "voxloupe", "render", scene, "--size", SIZE, "-o", picture)
        return picture

    def chest_as_nifti(self) -> Path:
        volume = self.scratch / "chest-ct.nii"
        if not volume.exists():
            run(self.build / "voxloupe", "convert", self.data / "chest-ct", volume)
        return volume

    def against_scalar(self, scene: Path) -> float:
        scalar = self.build / "examples" / "scalar"
        return float(run(scalar, scene, self.chest_as_nifti(), self.scratch / "scalar.png", self.picture(scene)))

    def check(self, what: str, figure: float, *, least: float = -math.inf, most: float = math.inf) -> None:
        met = least <= figure <= most
        self.missed += not met
        target = f"at least {least:g}" if most == math.inf else f"at most {most:g}"
        print(f"- {what}: {figure:.2f} ({target}: {'met' if met else 'MISSED'})", flush=True)
