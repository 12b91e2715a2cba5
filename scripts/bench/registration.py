"""Registers a whole-body CT to warped copies of itself, beside SimpleITK, and measures a follow-up."""

import json
import math
import statistics
import time
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from harness import Bench, run

SHIFT_MM, TURN_DEGREES, BEND_MM, NOISE_HU = 30.0, 10.0, 10.0, 20.0
LANDMARKS = 300
CASES = 2


def known_warp(image: sitk.Image, seed: int) -> sitk.Transform:
    """From the later scan to the first: a shift, a turn, and waves of 400 to 700 mm whose greatest size is the bend."""
    random = np.random.default_rng(seed)
    shift, axis = (way / np.linalg.norm(way) for way in random.normal(size=(2, 3)))
    rigid = sitk.VersorRigid3DTransform()
    rigid.SetCenter(image.TransformContinuousIndexToPhysicalPoint([side / 2 for side in image.GetSize()]))
    rigid.SetRotation(axis.tolist(), math.radians(TURN_DEGREES))
    rigid.SetTranslation((SHIFT_MM * shift).tolist())
    places = np.stack(np.meshgrid(*[np.arange(110) * 10.0] * 3, indexing="ij"), axis=-1)
    waves = [way / np.linalg.norm(way) * 2 * math.pi / random.uniform(400, 700) for way in random.normal(size=(3, 3))]
    bend = np.stack([np.sin(places @ wave + random.uniform(0, 6)) for wave in waves], axis=-1)
    field = sitk.GetImageFromArray(bend * BEND_MM / np.linalg.norm(bend, axis=-1).max(), isVector=True)
    field.SetSpacing([10.0] * 3)
    field.SetOrigin([middle - 550 for middle in rigid.GetCenter()])
    return sitk.CompositeTransform([rigid, sitk.DisplacementFieldTransform(field)])


def warped(image: sitk.Image, warp: sitk.Transform, outside: float, noise: float) -> sitk.Image:
    moved = sitk.Resample(sitk.Cast(image, sitk.sitkFloat32), warp, sitk.sitkLinear, outside)
    return sitk.Cast(sitk.AdditiveGaussianNoise(moved, noise, 0.0, 1), image.GetPixelID())


def simpleitk(fixed: sitk.Image, moving: sitk.Image) -> sitk.Transform:
    """Affine and then B-spline, on copies with voxels of about 4 mm, as Voxloupe's finest level has."""
    fixed, moving = (sitk.BinShrink(sitk.Cast(own, sitk.sitkFloat32), [4, 4, 1]) for own in (fixed, moving))

    def method(shrinks: list[int], share: float) -> sitk.ImageRegistrationMethod:
        own = sitk.ImageRegistrationMethod()
        own.SetMetricAsMeanSquares()
        own.SetMetricSamplingStrategy(own.RANDOM)
        own.SetMetricSamplingPercentage(share, 1)
        own.SetInterpolator(sitk.sitkLinear)
        own.SetShrinkFactorsPerLevel(shrinks)
        own.SetSmoothingSigmasPerLevel([2.0 * shrink for shrink in shrinks])
        return own

    first = method([8, 4, 2], 0.1)
    first.SetOptimizerAsRegularStepGradientDescent(4.0, 0.01, 200)
    first.SetOptimizerScalesFromPhysicalShift()
    first.SetInitialTransform(sitk.CenteredTransformInitializer(fixed, moving, sitk.AffineTransform(3)), inPlace=False)
    affine = first.Execute(fixed, moving)
    second = method([4, 2], 0.2)
    second.SetOptimizerAsLBFGSB(numberOfIterations=30)
    second.SetMovingInitialTransform(affine)
    second.SetInitialTransform(sitk.BSplineTransformInitializer(fixed, [4, 4, 7]), inPlace=False)
    return sitk.CompositeTransform([affine, second.Execute(fixed, moving)])


def converted(bench: Bench, path: Path, name: str) -> sitk.Image:
    run(bench.build / "voxloupe", "convert", path, bench.scratch / name)
    return sitk.ReadImage(bench.scratch / name)


def compare(bench: Bench) -> None:
    first, rows = converted(bench, bench.data / "lung-petct" / "CT", "first.nii"), []
    print("\n| Warp | Before mm | Voxloupe mm | Seconds | SimpleITK mm | Seconds |\n|" + " --- |" * 6)
    for seed in range(CASES):
        warp = known_warp(first, seed)
        later = warped(first, warp, -1024, NOISE_HU)
        sitk.WriteImage(later, bench.scratch / "later.nii")
        body = np.argwhere(sitk.GetArrayViewFromImage(sitk.BinShrink(later, [8, 8, 3])) > -200)
        chosen = np.random.default_rng(seed).choice(body, LANDMARKS)[:, ::-1] * [8, 8, 3] + [4, 4, 1]
        truth = np.array([later.TransformIndexToPhysicalPoint(index.tolist()) for index in chosen])
        marks = np.array([warp.TransformPoint(point.tolist()) for point in truth])
        flags = [f"--point={x},{y},{z}" for x, y, z in marks]
        pair = (bench.scratch / "first.nii", bench.scratch / "later.nii")
        ours = json.loads(run(bench.build / "voxloupe", "register", *pair, "--afresh", "--json", *flags))
        start = time.perf_counter()
        theirs = simpleitk(first, later)
        seconds = time.perf_counter() - start
        found = (marks, ours["points"], [theirs.TransformPoint(point.tolist()) for point in marks])
        before, own, other = (np.linalg.norm(np.array(points) - truth, axis=1).mean() for points in found)
        rows.append((before, own, ours["milliseconds"] / 1e3, other, seconds))
        print(f"| {seed + 1} | " + " | ".join(f"{figure:.2f}" for figure in rows[-1]) + " |", flush=True)
    _, own, own_seconds, other, other_seconds = map(statistics.mean, zip(*rows, strict=True))
    print()
    bench.check("Mean landmark error, mm", own, most=2)
    bench.check("That over SimpleITK's", own / other, most=1)
    bench.check("Time over SimpleITK's", own_seconds / other_seconds, most=1)


def measure_dice(bench: Bench) -> None:
    print("\n| Sarcoma | The automaton | 40% of the peak | 50% of the peak |\n| --- | --- | --- | --- |")
    for site in ("shoulder", "knee"):
        folder = bench.data / "sarcoma" / site
        pet, mask = (sitk.ReadImage(folder / "nifti" / f"PET_{name}.nii.gz") for name in ("image", "mask"))
        values, truth = sitk.GetArrayFromImage(pet), sitk.GetArrayFromImage(mask) > 0
        # The box is the contour's, and one voxel more.
        low, high = np.argwhere(truth).min(axis=0) - 1, np.argwhere(truth).max(axis=0) + 1
        corners = [pet.TransformIndexToPhysicalPoint(index[::-1].tolist()) for index in (low, high)]
        scan, box = f"{folder}/dicom/CT,{folder}/dicom/PET", ",".join(map(str, corners[0] + corners[1]))
        run(bench.build / "voxloupe", "track", "--scan", scan, f"--box={box}", "--masks", bench.scratch / "mask.nii")
        ours = sitk.Resample(sitk.ReadImage(bench.scratch / "mask-1.nii"), pet, interpolator=sitk.sitkNearestNeighbor)
        in_box = np.zeros_like(truth)
        in_box[tuple(slice(max(start, 0), end + 1) for start, end in zip(low, high, strict=True))] = True
        plain = [in_box & (values >= share * values[in_box].max()) for share in (0.4, 0.5)]
        dice = [
            2 * (own & truth).sum() / (own.sum() + truth.sum()) for own in [sitk.GetArrayFromImage(ours) > 0, *plain]
        ]
        print(f"| {site} | " + " | ".join(f"{figure:.2f}" for figure in dice) + " |", flush=True)


def measure_follow_up(bench: Bench) -> None:
    measure_dice(bench)
    ct, pet = (converted(bench, bench.data / "lung-petct" / name, f"{name}0.nii") for name in ("CT", "PT"))
    scene = "format = 1\n[[volume]]\npath = 'CT0.nii'\n[[volume]]\npath = 'PT0.nii'\n"
    for number in range(1, 6):
        warp = known_warp(ct, number)
        sitk.WriteImage(warped(ct, warp, -1024, NOISE_HU), bench.scratch / f"CT{number}.nii")
        sitk.WriteImage(warped(pet, warp, 0, 0.1), bench.scratch / f"PT{number}.nii")
        scene += f"[[follow_up.scan]]\nct.path = 'CT{number}.nii'\npet.path = 'PT{number}.nii'\n"
    (bench.scratch / "six.toml").write_text(scene)
    voxel_bytes = 6 * 2 * (ct.GetNumberOfPixels() + pet.GetNumberOfPixels())
    command = ("render", bench.scratch / "six.toml", "--size", "1536x512", "-o", bench.scratch / "six.png")
    (afresh, peak), (cached, _) = bench.cost(*command), bench.cost(*command)
    print(f"\n- Six whole-body PET-CTs in one picture: {afresh:.0f} s, and {cached:.0f} s with the fits in the cache")
    print(f"- Their peak memory, textures included: {peak / 1e6:.0f} MB, {peak / voxel_bytes:.2f} times their voxels")
