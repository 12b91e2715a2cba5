"""Runs Voxloupe and VTK on the chest scenes, prints a table, and fails if a target is missed."""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import pydicom
import registration
import scale
import visibility
from harness import HEART_PROBE, Bench, psnr

TIMED_SCENES = ["chest-bone", "chest-soft", "chest-lung", "chest-mip", "chest-close"]
UNSHADED_SCENES = ["chest-flat", "chest-mip"]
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
    "shadows": ("[render.light]", 1.3),
    "cubic sampling": ("cubic = true", None),
    "a slice and its context": ("[slice]\npoint = [0.0, -165.0, 0.0]", 1.5),
}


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
    bench.check("Times as fast as VTK's GPU mapper, geometric mean", statistics.geometric_mean(gpu_ratios), least=10)
    bench.check("Times as fast as VTK's CPU mapper, geometric mean", statistics.geometric_mean(cpu_ratios), least=2)
    bench.check("The least of all those ratios", min(gpu_ratios + cpu_ratios), least=1)
    bench.check("Farthest picture from the scalar ray caster, dB", min(closeness), least=35)
    bench.check("Loading time over SimpleITK's, median", statistics.median(load_ratios), most=1)


def compare_pictures(bench: Bench) -> None:
    for scene in map(bench.scene, UNSHADED_SCENES):
        theirs = bench.scratch / "vtk.png"
        bench.vtk(scene, "-o", theirs)
        bench.check(f"{scene.stem} against VTK, dB", psnr(bench.picture(scene), theirs), least=38)


def compare_tools(bench: Bench) -> None:
    """Takes turns between the scenes, so that a busy moment of the machine falls on none of them alone."""
    times: dict[str, list[float]] = {name: [] for name in TOOLS}
    for _ in range(3):
        for name, (table, _) in TOOLS.items():
            times[name].append(bench.ours(bench.scene("chest-soft", table))["frame_ms"])
    for name, (table, most) in TOOLS.items():
        if table:
            ratio = statistics.median(times[name]) / statistics.median(times["nothing"])
            what = f"chest-soft with {name}, over the plain frame"
            if most is None:
                print(f"- {what}: {ratio:.2f}")
            else:
                bench.check(what, ratio, most=most)


def cost_of_loading(bench: Bench, folder: Path) -> tuple[float, float]:
    """The least seconds of three runs, and the peak of resident bytes, with the program's own."""
    return min(bench.cost("info", folder) for _ in range(3))


def compare_loading(bench: Bench) -> None:
    """Stacks copies of the chest's slices."""
    sources = [path for path in sorted((bench.data / "chest-ct").rglob("*")) if path.suffix == ".dcm"]
    folder, written, costs = bench.scratch / "tall", 0, {}
    folder.mkdir()
    print("\n| Slices | Seconds | Peak MB | Peak over the voxels |\n| --- | --- | --- | --- |")
    for count in (300, 1000, 3000):
        for number in range(written, count):
            image = pydicom.dcmread(sources[number % len(sources)])
            image.ImagePositionPatient, image.SOPInstanceUID = [0, 0, number], f"2.25.{number + 1}"
            image.save_as(folder / f"{number}.dcm")
        written, voxel_bytes = count, count * image.Rows * image.Columns * 2
        seconds, peak = cost_of_loading(bench, folder)
        costs[count] = (seconds / count, peak / voxel_bytes)
        print(f"| {count} | {seconds:.2f} | {peak / 1e6:.0f} | {peak / voxel_bytes:.2f} |", flush=True)
    print()
    bench.check("Time for a slice at 3000, over that at 300", costs[3000][0] / costs[300][0], most=1.5)
    bench.check("Loading peak over the voxels", max(peak for _, peak in costs.values()), most=2.5)
    (folder / "1500.dcm").unlink()
    bench.check("The same with a slice missing", cost_of_loading(bench, folder)[1] / voxel_bytes, most=2.5)
    shutil.rmtree(folder)


def measure_class(bench: Bench) -> None:
    figures = bench.ours(bench.scene("chest-soft"), "--class", "30")
    bench.check("Of 30 clients, those in the host's state", figures["clients_in_the_hosts_state"], least=30)
    bench.check("Delay of an edit, 95th percentile, ms", figures["delay_p95_ms"], most=50)
    bench.check("kB a second to a client while the probe moves", figures["kilobytes_a_second"], most=20)
    print(f"- The scan, as it is sent: {figures['scan_megabytes']:.0f} MB")


PARTS = {
    "speed": compare_speed,
    "pictures": compare_pictures,
    "headset": scale.measure_headset,
    "edits": scale.measure_edits,
    "launch": scale.measure_launch,
    "scale": scale.measure_scale,
    "tools": compare_tools,
    "loading": compare_loading,
    "visibility": visibility.compare_costs,
    "bins": visibility.compare_bins,
    "registration": registration.compare,
    "follow-up": registration.measure_follow_up,
    "class": measure_class,
}
OTHER_SCANS = {
    "visibility": ["lung-petct"],
    "bins": ["lung-petct", "sarcoma"],
    "registration": ["lung-petct"],
    "follow-up": ["lung-petct", "sarcoma"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="the folder that holds the voxloupe binary")
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds chest-ct")
    parser.add_argument("--frames", type=int, default=8)
    parser.add_argument("--only", choices=PARTS, action="append")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["VOXLOUPE_CACHE"] = os.environ["VOXLOUPE_CONFIG"] = scratch
        bench = Bench(args.build, args.data.resolve(), Path(scratch), args.frames)
        for part in args.only or PARTS:
            print(f"\n## {part}\n", flush=True)
            if missing := [scan for scan in OTHER_SCANS.get(part, []) if not (bench.data / scan).is_dir()]:
                print(f"Skipped: it needs {' and '.join(missing)}.")
            else:
                PARTS[part](bench)
    sys.exit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
