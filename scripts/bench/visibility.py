"""The cost of visibility histograms and of the optimiser, and how well each kind of bins keeps a histogram's shape."""

import json
import statistics
from pathlib import Path

from harness import SIZE, Bench, run

MASS = "[[roi]]\nvolume = 1\nbox = [[55, -10, -445], [100, 35, -400]]\nthreshold = 23\ntarget = 0.5\n"
FULL = "[visibility]\nbinning = 'full'\n"
COUNTS = (32, 64, 128, 256)


def volume(path: Path, preset: str) -> str:
    return f"[[volume]]\npath = {json.dumps(str(path))}\npreset = '{preset}'\n"


def written(bench: Bench, *tables: str) -> Path:
    scene = bench.scratch / "visibility.toml"
    scene.write_text("format = 1\n" + "".join(tables))
    return scene


def compare_costs(bench: Bench) -> None:
    folder, chest = bench.data / "lung-petct", volume(bench.data / "chest-ct", "ct-soft-tissue")
    fused = volume(folder / "CT", "ct-soft-tissue") + volume(folder / "PT", "pet-fused")
    glassy = fused.replace("ct-soft-tissue", "ct-context")
    for name, scene in (("chest-ct", chest), ("lung-petct, solid", fused), ("lung-petct, glassy", glassy)):
        pairs = [[bench.ours(written(bench, scene, more))["frame_ms"] for more in ("", FULL)] for _ in range(3)]
        plain, counted = map(statistics.median, zip(*pairs, strict=True))
        bench.check(f"{name} with 4096 bins, over the plain frame", counted / plain, most=1.25)
        if scene != chest:
            figures = bench.ours(written(bench, scene, MASS, "[visibility]\n"))
            bench.check(f"{name}: optimising, in plain frames", figures["optimize_ms"] / plain, most=5)
    bench.check("Binning, in percent of loading", 100 * figures["binning_ms"] / figures["load_ms"], most=5)


def compare_bins(bench: Bench) -> None:
    scans = {
        "CT": volume(bench.data / "lung-petct" / "CT", "ct-context"),
        "PET": volume(bench.data / "lung-petct" / "PT", "pet"),
        "MR": volume(bench.data / "sarcoma" / "knee" / "dicom" / "MR_T1", "mr"),
    }
    print(f"\n| Scan | Bins | {' | '.join(map(str, COUNTS))} |\n|{' --- |' * (2 + len(COUNTS))}")
    for name, scan in scans.items():
        for binning in ("equal", "kmeans", "kmeans++", "kmedians"):
            cells = []
            for count in COUNTS:
                settings = f"[render]\nmode = 'composite'\n[visibility]\nbins = {count}\nbinning = '{binning}'\n"
                command = ("render", written(bench, scan, settings), "--size", SIZE, "-o", bench.scratch / "bins.png")
                report = json.loads(run(bench.build / "voxloupe", *command, "--json"))
                cells.append(f"{report['visibility']['dissimilarity']:.3f}")
            print(f"| {name} | {binning} | {' | '.join(cells)} |", flush=True)
