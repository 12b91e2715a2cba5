"""The headset's way of casting, the cost of edits, and large scans."""

import statistics
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from harness import HEART_PROBE, Bench, psnr

EYE = (2064, 2208)
HERTZ = 90
WHOLE_BODY_SLICES = 1559
BUDGET_MEGABYTES = 60


def measure_headset(bench: Bench) -> None:
    own = bench.ours(bench.scene("chest-close", HEART_PROBE), "--headset", size="x".join(map(str, EYE)))
    bench.check("Fetches a displayed pixel, at most", own["fetches_per_pixel"], most=25)
    bench.check("The central 20 degrees against full quality, dB", own["center_db"], least=32)
    bench.check("Flicker over that of full quality", own["flicker"] / own["full_flicker"], most=1)
    bench.check("Crawl while the head turns, over that of full quality", own["crawl"] / own["full_crawl"], most=1)
    bench.check("Trail, in levels", own["trail"], most=0)
    print(f"- The whole picture against full quality: {own['whole_db']:.1f} dB")
    print(f"- Flicker in levels: {own['flicker']:.2f}, and {own['full_flicker']:.2f} at full quality")
    print(f"- Crawl in levels: {own['crawl']:.2f}, and {own['full_crawl']:.2f} at full quality")
    print(f"- At full quality: {own['full_fetches_per_pixel']:.1f} fetches, and {own['full_frame_ms']:.1f} ms an eye")
    print(f"- Two eyes take {2 * own['frame_ms']:.1f} ms, of the {1000 / HERTZ:.1f} that {HERTZ} Hz gives")
    print(f"- That rate needs {2 * EYE[0] * EYE[1] * HERTZ * own['fetches_per_pixel'] / 1e9:.1f} G fetches a second")


def measure_edits(bench: Bench) -> None:
    for name in ("chest-close", "chest-soft"):
        edited = bench.ours(bench.scene(name), "--edits")["transfer_edit_ratio"]
        moved = bench.ours(bench.scene(name, HEART_PROBE), "--edits")["probe_move_ratio"]
        bench.check(f"{name} after an edit of the transfer function, over the plain frame", edited, most=1.2)
        bench.check(f"{name} after a move of the probe, over the plain frame", moved, most=1.2)


def measure_launch(bench: Bench) -> None:
    """Ours is the whole process with its PNG. VTK's leaves out starting Python, and is that of its quicker mapper."""
    scene = bench.scene("chest-bone")
    ours = [bench.cost("render", scene, "--size", "512x512", "-o", bench.scratch / "first.png")[0] for _ in range(3)]
    peers = [bench.vtk(scene, "--mapper", mapper, "--frames", "1") for mapper in ("gpu", "cpu")]
    theirs = min(own["load_ms"] + own["first_frame_ms"] for own in peers) / 1000
    print(f"- Launch to the first picture: {statistics.median(ours):.2f} s, and VTK's {theirs:.2f} s")
    bench.check("The first over the second", statistics.median(ours) / theirs, most=0.5)


def write_whole_body(bench: Bench) -> tuple[Path, Path, int]:
    """The chest mirrored end to end, a copy of that with a tenth of the voxels, and the bytes of the first."""
    chest = sitk.ReadImage(str(bench.chest_as_nifti()))
    levels = sitk.GetArrayViewFromImage(chest)
    added = WHOLE_BODY_SLICES - len(levels)
    levels = np.pad(levels, [(added // 2, added - added // 2), (0, 0), (0, 0)], mode="reflect")
    body = sitk.GetImageFromArray(levels)
    body.SetSpacing(chest.GetSpacing())
    body.SetOrigin(chest.TransformIndexToPhysicalPoint((0, 0, -(added // 2))))
    factor = 10 ** (1 / 3)
    size, spacing = [round(side / factor) for side in body.GetSize()], [side * factor for side in body.GetSpacing()]
    paths = bench.scratch / "body.nii", bench.scratch / "tenth.nii"
    sitk.WriteImage(body, str(paths[0]))
    sitk.WriteImage(
        sitk.Resample(body, size, sitk.Transform(), sitk.sitkLinear, body.GetOrigin(), spacing), str(paths[1])
    )
    return *paths, levels.nbytes


def measure_scale(bench: Bench) -> None:
    body, tenth, voxel_bytes = write_whole_body(bench)

    def whole_view(name: str, scan: Path) -> Path:
        """Without a camera all of it is in sight, and without a step that follows the voxels."""
        text = bench.scene(name, "", scan).read_text()
        scene = bench.scratch / "whole.toml"
        scene.write_text(text[: text.index("[camera]")] + text[text.index("[render]") :].replace("step = 0.7", ""))
        return scene

    _, peak = bench.cost("render", whole_view("chest-soft", body), "-o", bench.scratch / "body.png")
    bench.check(f"Peak memory at 512x512x{WHOLE_BODY_SLICES}, over the voxels", peak / voxel_bytes, most=3.5)
    for name in ("chest-bone", "chest-soft", "chest-lung", "chest-mip"):
        large, small = (bench.ours(whole_view(name, scan))["frame_ms"] for scan in (body, tenth))
        bench.check(f"{name}: a frame of that over one of a tenth of its voxels", large / small, most=3)
    body.unlink()

    scene, whole = bench.scene("chest-soft", HEART_PROBE), bench.scratch / "whole.png"
    plain_ms = bench.ours(scene)["frame_ms"]
    bench.picture(scene).rename(whole)
    with bench.budget(BUDGET_MEGABYTES):
        bricked_ms, closeness = bench.ours(scene)["frame_ms"], psnr(bench.picture(scene), whole)
    print(
        f"- chest-soft with a probe in {BUDGET_MEGABYTES} MB, streaming as it turns: "
        f"{bricked_ms / plain_ms:.2f} times the frame, and {closeness:.1f} dB from the whole scan's picture"
    )
