"""The wideband elements side by side, sized for one band: match, gain and polarisation."""

import matplotlib.pyplot as plt
import numpy as np

from flyarray import elements, plot

KINDS = (
    elements.Bicone,
    elements.Bowtie,
    elements.ArchimedeanSpiral,
    elements.EquiangularSpiral,
    elements.ConicalSpiral,
    elements.CavityBacked,
)


def main(low: float = 2e9, high: float = 4e9, points: int = 21, kinds: tuple = KINDS) -> None:
    frequencies = np.linspace(low, high, points)
    sweeps = {}
    for kind in kinds:
        element = kind.for_band(low, high)
        print(element)
        sweeps[kind.__name__] = element.sweep(frequencies)
    networks = {name: sweep.network(frequencies) for name, sweep in sweeps.items()}
    antennas = {name: sweep.embedded(0) for name, sweep in sweeps.items()}

    figure, axes = plt.subplots(2, 2, figsize=(13, 11), layout="constrained")
    plot.vswr(networks, ax=axes[0, 0])
    plot.gain(antennas, frequencies, ax=axes[0, 1])
    plot.efficiency(antennas, frequencies, kind="total", ax=axes[1, 0])
    plot.axial_ratio(antennas, frequencies, ax=axes[1, 1])
    figure.savefig("wideband_elements.png", dpi=130)


if __name__ == "__main__":
    main()
