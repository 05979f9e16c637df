"""Run by scripts/screenshots. A picture whose name ends in -es is from a Spanish session."""

import re
import tempfile
from pathlib import Path

from PIL import Image

from support import ROOT
from support.desktop import walk

pages = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
for language, ending in (("en", ""), ("es", "-es")):
    with tempfile.TemporaryDirectory(prefix="caudal-") as folder:
        walk(Path(folder), "tutorials", language)
        for picture in Path(folder).glob("*.png"):
            if re.search(name := f"pictures/{picture.stem}{ending}.png", pages):
                Image.open(picture).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
                    ROOT / "docs" / name
                )
                print(name)
