"""Monte Carlo at ten times the trials and the flyers, and the closed forms that it checks."""

import dataclasses

import numpy as np

from benchmarks.harness import machine, measure, print_table
from flyarray import arrays, elements

FREQUENCY = 2.4e9
ERRORS = arrays.Errors(phase_deg=10, position=0.005, attitude_deg=5, loop="closed")
ALIGNED = arrays.RandomArray(arrays.Disc(1.25), 128)
TURNING = arrays.RandomArray(
    arrays.Ball(20), 64, elements.CosineCP(), (40, 0), ERRORS, headings="random"
)


def scaling(swarm, trials, statistic):
    """Rows for the base case, for ten times its trials, and for ten times its flyers."""
    statistic(swarm.monte_carlo(2, seed=1))
    rows = []
    for n, count in [(swarm.n, trials), (swarm.n, 10 * trials), (10 * swarm.n, trials)]:
        flights = dataclasses.replace(swarm, n=n).monte_carlo(count, seed=1)
        run = measure(lambda flights=flights: statistic(flights), repeats=1, warm_up=False)
        base = rows[0]["seconds"] if rows else run.seconds
        rows.append(
            {
                "flyers": n,
                "trials": count,
                "seconds": run.seconds,
                "times the first": run.seconds / base,
                "peak MB": run.peak_mb,
            }
        )
    return rows


def closed_forms():
    """Rows for a turning swarm of wide elements. Each call starts with nothing kept."""
    wide = arrays.Array(
        arrays.Ball(0.3).sample(6, seed=1), elements.CosineCP(), weights=[4, 1, 1, 1, 1, 1]
    )
    swarm = dataclasses.replace(TURNING, element=wide)
    theta, phi = np.arange(181)[:, None], np.arange(361)
    figures = {
        "gain loss": lambda each: each.gain_loss_db(6e9),
        "mean pattern, 181 x 361": lambda each: each.mean_power(6e9, theta, phi),
        "directivity": lambda each: each.directivity_dbi(6e9),
        "highest sidelobe": lambda each: each.peak_sidelobe_probability(6e9, -8),
    }
    rows = []
    for name, figure in figures.items():
        run = measure(lambda figure=figure: figure(dataclasses.replace(swarm)), repeats=1)
        rows.append({"figure": name, "seconds": run.seconds, "peak MB": run.peak_mb})
    return rows


def main():
    print(machine())
    cut = TURNING.cut_directions_deg(np.linspace(-1, 1, 101))
    print_table(
        "Highest sidelobe of isotropic elements in a disc of 10 wavelengths",
        scaling(ALIGNED, 1000, lambda mc: mc.peak_sidelobe_probability(FREQUENCY, -12)),
    )
    print_table(
        "Mean pattern in 101 directions, with random headings and all three errors",
        scaling(TURNING, 200, lambda mc: mc.mean_power(FREQUENCY, *cut)),
    )
    print_table("Closed forms at 6 GHz, for elements 0.3 m in radius", closed_forms())


if __name__ == "__main__":
    main()
