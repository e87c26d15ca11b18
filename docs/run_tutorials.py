"""Run the tutorials, and refresh their printed output and their figures.

    python docs/run_tutorials.py [PAGE ...]

What a Python block prints goes into a `text` block right after it. A picture that a page shows as
`../images/NAME.png` is replaced if its code saves `NAME.png`. Without a page, all are run, and the
README's picture is drawn too. Read the diff afterwards: the sentences must still fit the numbers.
"""

import io
import re
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from PIL import Image

import statecls

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "images"
BLOCK = re.compile(
    r"^(?P<source>```python\n(?P<code>.*?)^```\n)(\n```text\n.*?^```\n)?", re.M | re.S
)


def run(page: Path) -> str:
    """Run a page's Python blocks in the working folder, and return it with their output."""
    namespace = {"__name__": "tutorial"}

    def with_output(block: re.Match[str]) -> str:
        lines_above = block.string.count("\n", 0, block.start("code"))
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile("\n" * lines_above + block["code"], page, "exec"), namespace)
        output = "\n".join(line.rstrip() for line in printed.getvalue().splitlines())
        return block["source"] + (f"\n```text\n{output}\n```\n" if output else "")

    try:
        return BLOCK.sub(with_output, page.read_text(encoding="utf-8"))
    finally:
        plt.close("all")


def keep(picture: Path) -> None:
    """Copy a picture to docs/images in 256 colours, to keep the repository small."""
    with Image.open(picture) as image:
        reduced = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    reduced.save(IMAGES / picture.name, optimize=True)


def refresh(page: Path) -> None:
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        text = run(page)
        for picture in Path().glob("*.png"):
            if f"(../images/{picture.name})" in text:
                keep(picture)
    page.write_text(text, encoding="utf-8")


def draw_readme_picture() -> None:
    recording = statecls.simulate.seizure_recording(300, n_channels=4, seed=0)
    figure = statecls.classify(recording).plot()
    figure.text(0.99, 0.02, "Simulated EEG", ha="right", va="bottom", style="italic")
    with TemporaryDirectory() as folder:
        picture = Path(folder, "states.png")
        figure.savefig(picture)
        keep(picture)


if __name__ == "__main__":
    plt.switch_backend("agg")
    plt.rcParams["savefig.dpi"] = 110
    chosen = [Path(name).resolve() for name in sys.argv[1:]]
    for tutorial in chosen or sorted(DOCS.glob("tutorials/*.md")):
        refresh(tutorial)
    if not chosen:
        draw_readme_picture()
