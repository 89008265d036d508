"""The 177-element sphere, 0.625 and 2 wavelengths in radius, steered three ways."""

import matplotlib.pyplot as plt

from flyarray import arrays, plot

FREQUENCY = 2.4e9
WAVELENGTH = 299_792_458 / FREQUENCY


def main(targets: tuple[tuple[float, float], ...] = ((0, 0), (90, 0), (50, 20))) -> None:
    figure = plt.figure(figsize=(5 * len(targets), 5.6), layout="constrained")
    for column, (theta, phi) in enumerate(targets, 1):
        beams = {
            f"{radius:g} wavelengths": arrays.icosahedral_sphere(radius * WAVELENGTH).steered(
                FREQUENCY, theta, phi
            )
            for radius in (0.625, 2)
        }
        for name, beam in beams.items():
            directivity = beam.pattern(FREQUENCY).directivity_dbi(theta, phi)
            print(f"{name}, towards ({theta}, {phi}): {directivity:.2f} dBi")
        ax = figure.add_subplot(1, len(targets), column, projection="polar")
        plot.polar_cut(beams, FREQUENCY, phi_deg=phi, quantity="directivity", ax=ax)
    figure.savefig("icosahedral_sphere.png", dpi=130)


if __name__ == "__main__":
    main()
