"""The README's picture, docs/images/flyer.png: the box flyer's embedded pattern and its VSWR."""

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from flyarray import platforms, plot


def main(high: float = 6e9, points: int = 113, shown: float = 900e6, accuracy: float = 1) -> None:
    frequencies = np.linspace(400e6, high, points)
    flyer = platforms.box_flyer(accuracy=accuracy)
    figure = plt.figure(figsize=(11, 4.3), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(5, 6))
    ax = left.add_subplot(projection="3d")
    plot.pattern_3d(flyer.embedded(0), shown, flyer=flyer, range_db=25, ax=ax)
    ax.set_title(f"The monocone's embedded pattern at {ax.get_title()}", fontsize="medium")
    plot.vswr(flyer.network(frequencies), ax=right.add_subplot())
    figure.savefig("flyer.png", dpi=130)
    with Image.open("flyer.png") as picture:
        small = picture.convert("RGB").quantize(256, dither=Image.Dither.NONE)
    small.save("flyer.png", optimize=True)


if __name__ == "__main__":
    main()
