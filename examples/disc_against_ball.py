"""The directivity of flyers spread over a disc against that of flyers spread through a ball."""

import matplotlib.pyplot as plt
import numpy as np

from flyarray import arrays, plot

FREQUENCY = 2.4e9
WAVELENGTH = 299_792_458 / FREQUENCY


def main(counts: tuple[int, ...] = (16, 256), points: int = 30) -> None:
    swarms = {
        f"{shape.__name__.lower()}, N = {n}": arrays.RandomArray(shape(radius=WAVELENGTH), n)
        for n in counts
        for shape in (arrays.Disc, arrays.Ball)
    }
    radii = np.geomspace(0.1, 30, points)
    figure, axes = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
    plot.aperture_directivity(swarms, FREQUENCY, radii, over="sphere", ax=axes[0])
    plot.aperture_directivity(swarms, FREQUENCY, radii, over="azimuth", ax=axes[1])
    axes[1].set_yscale("log")
    figure.savefig("disc_against_ball.png", dpi=150)


if __name__ == "__main__":
    main()
