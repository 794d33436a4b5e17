"""Draws the pictures in this folder again, by running the code of the pages that show them."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib
from brianrs import start_scope

IMAGES = Path(__file__).resolve().parent

matplotlib.use("Agg")
for page in sorted(IMAGES.parent.glob("*.md")):
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    if pictures := [name for name in re.findall(r"\]\(images/(.+?)\)", text) if name in "".join(blocks)]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            start_scope()
            exec("\n".join(blocks), {"__name__": page.stem})
            for name in pictures:
                print(shutil.copyfile(name, IMAGES / name))
