"""Run examples at full size, and put their pictures in docs/images.

python scripts/gallery.py [name ...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
WIDTH = 1400  # Pixels: twice the width of the manual's text.
MOST_BYTES = 220_000  # So that the gallery stays under 3 MB.


def store(picture, name):
    """In full colour if that is small enough, and otherwise with a palette."""
    picture = picture.convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    path = IMAGES / f"{name}.png"
    picture.save(path, optimize=True)
    if path.stat().st_size > MOST_BYTES:
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=20).save(path, optimize=True)
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1000} kB")


def run(name):
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, ROOT / "examples" / f"{name}.py"], cwd=folder, check=True)
        store(Image.open(Path(folder) / f"{name}.png"), name)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.stem for path in ROOT.glob("examples/*.py")):
        run(name)
