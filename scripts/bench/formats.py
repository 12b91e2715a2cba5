"""Each file either loads with the values and the place that another reader gives, or is refused with a reason."""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import SimpleITK

RAS_TO_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])
LOSSY_SYNTAXES = ("1.2.840.10008.1.2.4.50", "1.2.840.10008.1.2.4.51", "1.2.840.10008.1.2.4.91")

# Volumes as [time, z, y, x], their matrix from voxels to LPS if it is known, and how far values may differ.
Reference = tuple[np.ndarray, np.ndarray | None, float]


def read_nifti(path: Path) -> Reference:
    image = nibabel.loadsave.load(path)
    assert isinstance(image, nibabel.nifti1.Nifti1Pair)
    values = image.get_fdata().T
    return values.reshape(-1, *values.shape[-3:]), RAS_TO_LPS @ image.affine, 0.0


def read_with_itk(path: Path) -> Reference:
    image = SimpleITK.ReadImage(str(path))
    values, axes = SimpleITK.GetArrayFromImage(image).astype(float), image.GetDimension()
    if image.GetNumberOfComponentsPerPixel() > 1:
        values = np.moveaxis(values, -1, 0)
    if axes == 2:
        return values[None, None], None, 0.0
    matrix = np.eye(4)
    matrix[:3, :3] = (np.reshape(image.GetDirection(), (axes, axes)) * image.GetSpacing())[:3, :3]
    matrix[:3, 3] = image.GetOrigin()[:3]
    return values.reshape(-1, *values.shape[-3:]), matrix, 0.0


def read_dicom(path: Path) -> Reference:
    file = pydicom.dcmread(path, force=True)
    stored = file.pixel_array.reshape(-1, file.Rows, file.Columns).astype(float)

    def find(frame: int, group: str, key: str) -> object:
        groups = [*file.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]]
        groups += file.get("SharedFunctionalGroupsSequence", [])
        return next((found[group][0].get(key) for found in groups if group in found), file.get(key))

    def numbers(frame: int, group: str, key: str, default: float = np.nan) -> np.ndarray:
        found = find(frame, group, key)
        return np.array(default if found is None else found, dtype=float)

    frames, scaling = range(len(stored)), "PixelValueTransformationSequence"
    slopes = np.array([numbers(frame, scaling, "RescaleSlope", 1) for frame in frames]) * file.get("DoseGridScaling", 1)
    intercepts = np.array([numbers(frame, scaling, "RescaleIntercept", 0) for frame in frames])
    values = stored * slopes[:, None, None] + intercepts[:, None, None]
    # Voxloupe turns declared padding, and anything lower, into air.
    if file.get("Modality") == "CT" and "PixelPaddingValue" in file:
        padding = np.array(file.PixelPaddingValue).astype(file.pixel_array.dtype)
        values[(stored == padding) | (values < -1024)] = np.nan
    # The standards of the lossy codecs let decoders round differently.
    slack = float(slopes.max()) if file.file_meta.get("TransferSyntaxUID") in LOSSY_SYNTAXES else 0.0

    axes = numbers(0, "PlaneOrientationSequence", "ImageOrientationPatient")
    spacing = numbers(0, "PixelMeasuresSequence", "PixelSpacing")
    places = np.array([numbers(frame, "PlanePositionSequence", "ImagePositionPatient") for frame in frames])
    if np.isnan([axes.sum(), spacing.sum(), places.sum()]).any():
        return values[None], None, slack
    normal = np.cross(axes[:3], axes[3:])
    places = places + np.outer(file.get("GridFrameOffsetVector", [0])[: len(places)], normal)
    order = np.argsort(places @ normal)
    step = places[order[1]] - places[order[0]] if len(order) > 1 else np.zeros(3)
    matrix = np.eye(4)
    matrix[:3] = np.transpose([axes[:3] * spacing[1], axes[3:] * spacing[0], step, places[order[0]]])
    return values[order][None], matrix, slack


def reference(path: Path) -> Reference:
    if ".nii" in path.suffixes:
        return read_nifti(path)
    return read_with_itk(path) if path.suffix in (".nrrd", ".nhdr", ".mha", ".mhd") else read_dicom(path)


def judge(program: str, path: Path, scratch: Path) -> tuple[str, str]:
    listing = subprocess.run([program, "info", path, "--json"], capture_output=True, text=True, check=False)
    if listing.returncode != 0:
        is_one_message = listing.returncode == 1 and listing.stderr.count("\n") == 1
        return "refused" if is_one_message else "WRONG", listing.stderr.strip().split(": ", 2)[-1]
    volumes = json.loads(listing.stdout)["volumes"]
    if path.name.startswith("DICOMDIR"):
        return "unjudged", f"an index of {len(volumes)} volumes"
    try:
        expected, matrix, slack = reference(path)
    except (RuntimeError, ValueError, AttributeError) as error:
        return "unjudged", f"the other reader fails: {str(error).splitlines()[-1][:80]}"
    if len(volumes) != len(expected):
        return "WRONG", f"{len(volumes)} volumes for {len(expected)}"
    for index, (facts, values) in enumerate(zip(volumes, expected, strict=True)):
        if "resampled" in str(facts["warnings"]):
            return "unjudged", "it is sheared, and was resampled"
        subprocess.run([program, "convert", path, scratch, f"--volume={index}"], capture_output=True, check=True)
        (found,), own_matrix, _ = read_nifti(scratch)
        known = np.isfinite(values)
        if found.shape != values.shape or not np.allclose(found[known], values[known], rtol=1e-5, atol=slack + 1e-9):
            return "WRONG", "the values differ"
        corners = np.array([[0, 0, 0, 1], *np.c_[np.diag(np.array(facts["size"]) - 1), np.ones(3)]]).T
        is_placed = matrix is not None and "geometry is unknown" not in str(facts["warnings"])
        if is_placed and not np.allclose(own_matrix @ corners, matrix @ corners, atol=0.02):
            return "WRONG", "the place differs"
    return "equal", ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    verdicts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted(path for path in arguments.folder.rglob("*") if path.is_file()):
            verdict, reason = judge(arguments.program, path, Path(folder) / "converted.nii")
            verdicts[verdict] += 1
            print(f"{verdict:9}{path.relative_to(arguments.folder)}  {reason}")
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    return int(verdicts["WRONG"] > 0)


if __name__ == "__main__":
    sys.exit(main())
