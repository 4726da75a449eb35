"""Run examples at full size, and put their pictures in docs/images.

python scripts/gallery.py [name ...]

It needs the extras `plot`, `geo`, `dask` and `torch`. The C++ example has the name `cpp`.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
WIDTH = 1400  # Pixels: twice the width of the manual's text.
# The wide picture: for each panel an example, a caption, and its box in parts of that picture.
ROWS = [
    [
        ("polycrystal", "Conforming meshes", (0.005, 0.068, 0.386, 0.89)),
        ("dam_break", "Free surfaces", (0.6, 0.05, 0.93, 0.47)),
        ("patches", "Equal areas on a surface", (0.337, 0.095, 0.664, 0.985)),
        ("service_areas", "Other costs", (0.015, 0.08, 0.495, 0.97)),
    ],
    [
        ("districts", "Maps and other files", (0.16, 0.15, 0.81, 0.82)),
        ("incompressible_flow", "Sites that move", (0.49, 0.522, 0.872, 0.882)),
        ("reflector", "Reflectors", (0.61, 0.115, 0.895, 0.945)),
        ("fit_points", "Derivatives", (0.494, 0.125, 0.686, 0.795)),
    ],
]
GAP, CAPTION = 16, 40


def store(picture, name):
    """With a palette, which keeps all the pictures under 3 MB."""
    picture = picture.convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    path = IMAGES / f"{name}.png"
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=20)
    # The background's colour has become a mean over pale pixels, which would show against the page.
    palette, background = picture.getpalette(), 3 * picture.getpixel((0, 0))
    palette[background : background + 3] = 255, 255, 255
    picture.putpalette(palette)
    picture.save(path, optimize=True)
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1000} kB")


def run(name):
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, ROOT / "examples" / f"{name}.py"], cwd=folder, check=True)
        store(Image.open(Path(folder) / f"{name}.png"), name)


def run_cpp():
    subprocess.run(["make", "example"], cwd=ROOT, check=True)
    shutil.copyfile(ROOT / "build" / "example" / "cells.svg", IMAGES / "cpp.svg")


def panel(name, box):
    picture = Image.open(IMAGES / f"{name}.png").convert("RGB")
    return picture.crop([part * size for part, size in zip(box, 2 * picture.size, strict=True)])


def overview():
    """Rows of panels, each row as high as fills the width."""
    font = ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", 21)
    sheet, top = Image.new("RGB", (WIDTH, WIDTH), "white"), 0
    for row in ROWS:
        panels = [panel(name, box) for name, _, box in row]
        height = int((WIDTH - GAP * len(row)) / sum(p.width / p.height for p in panels))
        left = GAP // 2
        for picture, (_, caption, _) in zip(panels, row, strict=True):
            width = picture.width * height // picture.height
            sheet.paste(picture.resize((width, height), Image.Resampling.LANCZOS), (left, top))
            place = (left + width / 2, top + height + 6)
            ImageDraw.Draw(sheet).text(place, caption, "#1b1b26", font, anchor="ma")
            left += width + GAP
        top += height + CAPTION
    return sheet.crop((0, 0, WIDTH, top))


if __name__ == "__main__":
    everything = [*sorted(path.stem for path in ROOT.glob("examples/*.py")), "cpp"]
    for name in sys.argv[1:] or everything:
        if name == "cpp":
            run_cpp()
        else:
            run(name)
    store(overview(), "gallery")
