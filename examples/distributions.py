"""The mean pattern and one realisation of every distribution, 10 wavelengths in half-size."""

import matplotlib.pyplot as plt

from flyarray import arrays, plot

FREQUENCY = 2.4e9
SIZE = 10 * 299_792_458 / FREQUENCY
DISTRIBUTIONS = [
    arrays.Line(SIZE),
    arrays.Rectangle(SIZE, SIZE),
    arrays.Disc(SIZE),
    arrays.Cuboid(SIZE, SIZE, SIZE),
    arrays.Cylinder(SIZE, SIZE),
    arrays.Ball(SIZE),
    arrays.Gaussian(SIZE),
    arrays.TruncatedGaussian(SIZE, limit=SIZE),
]


def main(counts: tuple[int, ...] = (16, 256)) -> None:
    for n in counts:
        figure, axes = plt.subplots(4, 2, figsize=(11, 13), layout="constrained")
        for ax, distribution in zip(axes.flat, DISTRIBUTIONS, strict=True):
            # Along +y, which is broadside to the line.
            swarm = arrays.RandomArray(distribution, n, steer_deg=(90, 90))
            plot.mean_pattern(swarm, FREQUENCY, seed=1, span_deg=(-30, 30), ax=ax)
        figure.savefig(f"distributions_{n}.png", dpi=130)


if __name__ == "__main__":
    main()
