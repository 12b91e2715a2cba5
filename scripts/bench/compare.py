"""Runs Voxloupe and VTK on the chest scenes, prints a table, and fails if a target is missed."""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import SimpleITK as sitk

TIMED_SCENES = ["chest-bone", "chest-soft", "chest-lung", "chest-mip", "chest-close"]
UNSHADED_SCENES = ["chest-flat", "chest-mip"]
SIZE = "512x512"
HEART_PROBE = "[[probe]]\ncenter = [16.0, -165.0, -196.0]\nradii = [80.0, 80.0, 80.0]\nplateau = 0.55\n"
# What is added to chest-soft, and how many times the plain frame it may cost.
TOOLS: dict[str, tuple[str, float | None]] = {
    "nothing": ("", 1.0),
    "a probe": (HEART_PROBE, 1.5),
    "a rounded-cube probe": (f"{HEART_PROBE}p = 4.0\nq = 4.0", 1.5),
    "a probe whose exponents are neither 2 nor 4": (f"{HEART_PROBE}p = 3.0\nq = 3.0", None),
    "peeling": ("[peel]\nthreshold = 400.0", 2.0),
    "peeling to the last crossing, with holes closed": (
        '[peel]\nthreshold = 400.0\nlayer = "last"\nclose_holes = 100.0',
        2.0,
    ),
    "a slice and its context": ("[slice]\npoint = [0.0, -165.0, 0.0]", 1.5),
}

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

    def scene(self, name: str) -> Path:
        return self.data / f"{name}.toml"

    def ours(self, scene: Path) -> Figures:
        command = ("bench", scene, "--size", SIZE, "--frames", str(self.frames), "--json")
        figures: Figures = json.loads(run(self.build / "voxloupe", *command))
        return figures

    def vtk(self, scene: Path, *options: str | Path) -> Figures:
        peer = Path(__file__).with_name("vtk_peer.py")
        figures: Figures = json.loads(run(sys.executable, peer, scene, "--size", SIZE, *options).splitlines()[-1])
        return figures

    def picture(self, scene: Path) -> Path:
        picture = self.scratch / f"{scene.stem}.png"
        run(self.build / "voxloupe", "render", scene, "--size", SIZE, "-o", picture)
        return picture

    def against_scalar(self, scene: Path) -> float:
        volume = self.scratch / "chest-ct.nii"
        if not volume.exists():
            run(self.build / "voxloupe", "convert", self.data / "chest-ct", volume)
        scalar = self.build / "examples" / "scalar"
        return float(run(scalar, scene, volume, self.scratch / "scalar.png", self.picture(scene)))

    def check(self, what: str, figure: float, *, least: float = -math.inf, most: float = math.inf) -> None:
        met = least <= figure <= most
        self.missed += not met
        target = f"at least {least:g}" if most == math.inf else f"at most {most:g}"
        print(f"- {what}: {figure:.2f} ({target}: {'met' if met else 'MISSED'})", flush=True)


def compare_speed(bench: Bench) -> None:
    print("| Scene | Voxloupe ms | VTK GPU ms | Ratio | VTK CPU ms | Ratio | Fetches a pixel | dB to scalar |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    gpu_ratios, cpu_ratios, load_ratios, closeness = [], [], [], []
    for scene in map(bench.scene, TIMED_SCENES):
        ours = bench.ours(scene)
        gpu, cpu = (bench.vtk(scene, "--mapper", mapper, "--frames", str(bench.frames)) for mapper in ("gpu", "cpu"))
        gpu_ratios.append(gpu["frame_ms"] / ours["frame_ms"])
        cpu_ratios.append(cpu["frame_ms"] / ours["frame_ms"])
        load_ratios.append(ours["load_ms"] / min(gpu["load_ms"], cpu["load_ms"]))
        closeness.append(bench.against_scalar(scene))
        print(
            f"| {scene.stem} | {ours['frame_ms']:.0f} | {gpu['frame_ms']:.0f} | {gpu_ratios[-1]:.1f} "
            f"| {cpu['frame_ms']:.0f} | {cpu_ratios[-1]:.1f} | {ours['fetches_per_pixel']:.0f} | {closeness[-1]:.1f} |",
            flush=True,
        )
    print(f"\n- Device: {ours['device']}")
    print(f"- Times as fast as VTK's CPU mapper, geometric mean: {statistics.geometric_mean(cpu_ratios):.2f}")
    bench.check("Times as fast as VTK's GPU mapper, geometric mean", statistics.geometric_mean(gpu_ratios), least=5)
    bench.check("Farthest picture from the scalar ray caster, dB", min(closeness), least=35)
    bench.check("Loading time over SimpleITK's, median", statistics.median(load_ratios), most=1)


def compare_pictures(bench: Bench) -> None:
    for scene in map(bench.scene, UNSHADED_SCENES):
        theirs = bench.scratch / "vtk.png"
        bench.vtk(scene, "-o", theirs)
        bench.check(f"{scene.stem} against VTK, dB", psnr(bench.picture(scene), theirs), least=38)


def compare_tools(bench: Bench) -> None:
    """Takes turns between the scenes, so that a busy moment of the machine falls on none of them alone."""
    plain = bench.scene("chest-soft").read_text().replace('"chest-ct"', json.dumps(str(bench.data / "chest-ct")))
    times: dict[str, list[float]] = {name: [] for name in TOOLS}
    for _ in range(3):
        for name, (table, _) in TOOLS.items():
            scene = bench.scratch / "tool.toml"
            scene.write_text(f"{plain}\n{table}")
            times[name].append(bench.ours(scene)["frame_ms"])
    for name, (table, most) in TOOLS.items():
        if table:
            ratio = statistics.median(times[name]) / statistics.median(times["nothing"])
            what = f"chest-soft with {name}, over the plain frame"
            if most is None:
                print(f"- {what}: {ratio:.2f}")
            else:
                bench.check(what, ratio, most=most)


PARTS = {"speed": compare_speed, "pictures": compare_pictures, "tools": compare_tools}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="the folder that holds the voxloupe binary")
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds chest-ct and its scenes")
    parser.add_argument("--frames", type=int, default=8)
    parser.add_argument("--only", choices=PARTS, action="append")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.build, args.data.resolve(), Path(scratch), args.frames)
        for part in args.only or PARTS:
            PARTS[part](bench)
    sys.exit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
