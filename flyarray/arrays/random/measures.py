"""What Monte Carlo measures on one flight. Each takes the flight's seed last."""

import math

import numpy as np
from numpy.random import SeedSequence, default_rng

from flyarray.arrays.random.swarm import Swarm
from flyarray.core.constants import Bools, Floats

Angles = tuple[Floats, Floats]


def power(swarm: Swarm, frequency: float, angles_deg: Angles, seed: SeedSequence) -> Floats:
    """|sum of fields|^2 / n^2."""
    return swarm.realize(default_rng(seed)).power(frequency, *angles_deg) / swarm.n


def exceeds(
    swarm: Swarm,
    frequency: float,
    angles_deg: Angles,
    which: np.ndarray,
    levels: Floats,
    seed: SeedSequence,
) -> Floats:
    """Whether the power in direction `which` exceeds each level by more than rounding."""
    return 1.0 * (power(swarm, frequency, angles_deg, seed)[which] > levels * (1 + 1e-9))


def sidelobe_exceeds(
    swarm: Swarm,
    frequency: float,
    angles_deg: Angles,
    inner: Bools,
    levels: Floats,
    seed: SeedSequence,
) -> Floats:
    """Whether the highest of evenly sampled stretches exceeds each level.

    `inner` marks samples with both neighbours in their own stretch. Peaks between samples are
    read from a parabola.
    """
    values = power(swarm, frequency, angles_deg, seed)
    before, after = np.roll(values, 1), np.roll(values, -1)
    top = inner & (values > before) & (values >= after)
    rise = (after - before)[top] ** 2 / (8 * (2 * values - before - after)[top])
    return 1.0 * ((values[top] + rise).max(initial=values.max()) > levels)


def width(
    swarm: Swarm, frequency: float, angles_deg: Angles, offsets: Floats, seed: SeedSequence
) -> Floats:
    """Full half-power width in degrees, from directions (2, m) at `offsets` to either side.

    A side that never falls to half power counts as 180 degrees.
    """
    total = 0.0
    for values in power(swarm, frequency, angles_deg, seed):
        end = int(np.argmax(values < values[0] / 2))
        pair = [end, end - 1]
        total += np.interp(values[0] / 2, values[pair], offsets[pair]) if end else math.pi
    return np.array([math.degrees(total)])


def cut_directivity(
    swarm: Swarm, frequency: float, angles_deg: Angles, seed: SeedSequence
) -> Floats:
    """`_directivity_parts` round a cut whose first direction is the target."""
    values = power(swarm, frequency, angles_deg, seed)
    return _directivity_parts(values[0], values.mean())


def sphere_directivity(swarm: Swarm, frequency: float, seed: SeedSequence) -> Floats:
    """`_directivity_parts` over the sphere."""
    flight = swarm.realize(default_rng(seed))
    beam = float(flight.power(frequency, *swarm.steer_deg))
    radiated = flight.radiated_power(frequency)
    if radiated is None:
        radiated = beam / 10 ** (flight.pattern(frequency).directivity_dbi(*swarm.steer_deg) / 10)
    return _directivity_parts(beam, radiated)


def _directivity_parts(beam: float, average: float) -> Floats:
    """What `Tally.ratio` needs, and then this flight's own directivity."""
    return np.array([beam, average, beam + average, beam / average])


def beams(swarm: Swarm, ideal: Swarm, frequency: float, seed: SeedSequence) -> Floats:
    """Power at the target of one flight without and with its errors, for `Tally.ratio`."""
    target = np.array(swarm.steer_deg[0]), np.array(swarm.steer_deg[1])
    perfect, actual = (power(each, frequency, target, seed) for each in (ideal, swarm))
    return np.array([perfect, actual, perfect + actual])
