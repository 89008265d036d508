"""The same monocone on a box and on a disc: what the body does to match, gain and pattern."""

import matplotlib.pyplot as plt
import numpy as np

from flyarray import elements, platforms, plot


def main(high: float = 6e9, points: int = 113) -> None:
    frequencies = np.linspace(400e6, high, points)
    cone = elements.Monocone(0.2, 27, feed_radius=0.0012, feed_gap=0.0015, z0=75)
    mounts = [platforms.Mount(cone, (0, 0, 0.03), name="monocone")]
    bodies = {"box": platforms.Box(0.18, 0.14, 0.06), "disc": platforms.Disc(0.2, thickness=0.06)}
    flyers = {name: platforms.Flyer(body, mounts) for name, body in bodies.items()}
    sweeps = {name: flyer.sweep(frequencies) for name, flyer in flyers.items()}
    for name, sweep in sweeps.items():
        services = sweep.service_table(frequencies)
        print(name, services[["service", "verdict", "name", "min_peak_gain_dbi"]], sep="\n")

    figure = plt.figure(figsize=(13, 11), layout="constrained")
    plot.vswr(
        {name: sweep.network(frequencies) for name, sweep in sweeps.items()},
        ax=figure.add_subplot(221),
    )
    plot.gain(sweeps, frequencies, ax=figure.add_subplot(222))
    cones = {name: sweep.embedded(0) for name, sweep in sweeps.items()}
    shown = frequencies[points // 3]
    plot.polar_cut(cones, shown, phi_deg=0, ax=figure.add_subplot(223, projection="polar"))
    plot.polar_cut(
        cones, shown, theta_deg=90, range_db=20, ax=figure.add_subplot(224, projection="polar")
    )
    figure.savefig("box_against_disc.png", dpi=130)


if __name__ == "__main__":
    main()
