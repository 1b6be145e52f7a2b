"""The fewest vehicles for a few duties, by trying every subset. It shares no code with the product."""

import numpy as np


def random_case(seed, count):
    """Duties over two days as (departure, arrival, Wh), a battery in Wh, a charger in W and a turnaround in h."""
    random = np.random.default_rng(seed)
    leaves = np.sort(random.uniform(4, 18, count) + 24 * random.integers(0, 2, count) * (seed % 2)).round(1)
    hours, energies = random.uniform(1, 5, count).round(1), random.uniform(20e3, 100e3, count).round(-3)
    rows = sorted(zip(leaves.tolist(), (leaves + hours).round(1).tolist(), energies.tolist(), strict=True))
    return rows, float(random.choice([100e3, 150e3])), float(random.choice([5e3, 11e3, 22e3])), 0.25 * (seed % 3)


def is_drivable(rows, size, power, turnaround):
    level, back = size, -turnaround
    for leaves, returns, energy in rows:
        level = min(size, level + power * (leaves - back)) - energy
        if leaves < back + turnaround - 1e-9 or level < -1e-6:
            return False
        back = returns
    return True


def fewest_vehicles(rows, *vehicle):
    subsets = range(1, 1 << len(rows))
    drivable = [s for s in subsets if is_drivable([row for k, row in enumerate(rows) if s >> k & 1], *vehicle)]
    covered, count = {0}, 0
    while subsets[-1] not in covered:
        # The next vehicle takes the earliest duty that is left, and any others.
        covered = {done | s for done in covered for s in drivable if not done & s and s & (done + 1)}
        count += 1
    return count
