"""The multi-objective estimation of distribution algorithm of Zhang, Ren, Xiong and Lin, section III.

The decision is one scalar, so the population is kept in its order. Offspring then interleave with their
parents, an individual's rank and crowding follow from its neighbours, and no generation needs a sort.
Here it acts on whole vectors, which CasADi runs. With a compiler, its twin in eda.c runs instead.
"""

import casadi as ca
import numpy as np

TERMS = 5
"""The number of coefficients of each polynomial that stands for an objective."""

# Park and Miller's generator. Its products stay below 2^53, so they are exact in any double.
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1
_CROWDING_GAIN = 8
_REFINEMENTS = 5


def random_streams(seed: int, population: int) -> ca.DM:
    """Return the first state of the search's random numbers."""
    return ca.DM(np.random.default_rng(seed).integers(1, _MODULUS, population + 1).astype(float))


def pareto_search(population: int, generations: int) -> ca.Function:
    """Return the search over x in [-1, 1] that minimises error(x)^2 and entropy(x).

    (streams, error, entropy) -> (streams, x, error(x), entropy(x), 1 for members of the front), with
    polynomials in falling powers.
    """
    streams, x = ca.MX.sym("streams", population + 1), ca.MX.sym("x", population)
    error, entropy = ca.MX.sym("error", TERMS), ca.MX.sym("entropy", TERMS)

    advanced, shares = _uniform(streams)
    merged = _with_offspring(x, shares)
    survivors = _select(merged, ca.polyval(error, merged) ** 2, ca.polyval(entropy, merged), population)
    memory = ca.vertcat(streams, x)
    generation = ca.Function(
        "generation", [memory, ca.vertcat(error, entropy)], [ca.vertcat(advanced, survivors)]
    )

    first = 2 * (ca.DM(range(population)) + shares[:-1]) / population - 1  # eq. 17, one in each stratum
    last = generation.mapaccum(generations)(
        ca.vertcat(advanced, first), ca.repmat(ca.vertcat(error, entropy), 1, generations)
    )[:, -1]
    found = last[population + 1 :]
    errors, entropies = ca.polyval(error, found), ca.polyval(entropy, found)
    return ca.Function(
        "pareto_search",
        [streams, error, entropy],
        [last[: population + 1], found, errors, entropies, _undominated(errors**2, entropies)],
        {"never_inline": True},
    )


def ranks(first: ca.MX, second: ca.MX) -> ca.MX:
    """Return the front of each individual, from 0, given both objectives in the order of the decision.

    It is the length of the chain of neighbours that dominate one another towards the front. If neither
    objective has a second valley or an inner peak, front 0 is exact; if one is monotonic, all fronts are.
    """
    rightwards = _dominates(first[:-1], second[:-1], first[1:], second[1:])
    leftwards = _dominates(first[1:], second[1:], first[:-1], second[:-1])
    return ca.fmax(
        ca.vertcat(0, _run_lengths(rightwards)), ca.vertcat(_run_lengths(leftwards[::-1])[::-1], 0)
    )


def _uniform(streams: ca.MX) -> tuple[ca.MX, ca.MX]:
    product = _MULTIPLIER * streams
    advanced = product - _MODULUS * ca.floor(product / _MODULUS)
    return advanced, advanced / _MODULUS


def _with_offspring(x: ca.MX, shares: ca.MX) -> ca.MX:
    """Steps 2 and 3. The model is the histogram with a bin between each two neighbours, all equally likely.

    One more bin reaches from each end to the bound, and is densest near the population.
    """
    inner = x[:-1] + shares[1:-1] * (x[1:] - x[:-1])
    below, above = x[0] - (x[0] + 1) * shares[0] ** 4, x[-1] + (1 - x[-1]) * shares[-1] ** 4
    return ca.vertcat(ca.vec(ca.horzcat(ca.vertcat(below, inner), x).T), above)


def _select(x: ca.MX, first: ca.MX, second: ca.MX, count: int) -> ca.MX:
    """Step 4: keep whole fronts while they fit, and thin the next one where it is crowded."""
    rank = ranks(first, second)
    on_front = rank == 0

    def spacing(objective: ca.MX) -> ca.MX:
        # A term of eq. 18, over its mean, so that the units of the objectives do not matter.
        gaps = ca.fabs(objective[2:] - objective[:-2]) * on_front[2:] * on_front[:-2]
        return gaps * (ca.sum1(on_front) / (ca.sum1(gaps) + 1e-300))

    neighbours = ca.vertcat(0, on_front[2:] * on_front[:-2], 0)
    crowding = ca.vertcat(0, spacing(first) + spacing(second), 0)
    # The ends of the front count as infinitely far from their neighbours.
    slope = 1 + _CROWDING_GAIN * crowding + 1e6 * on_front * (1 - neighbours)

    def chances(level: ca.MX) -> ca.MX:
        return ca.fmin(ca.fmax((level - rank) * slope, 0), 1)

    # Bisect for the level at which the chances to survive add up to the population.
    bits = x.numel().bit_length()
    level = ca.MX(0)
    for bit in range(bits - 1, -_REFINEMENTS - 1, -1):
        level += 2.0**bit * (ca.sum1(chances(level + 2.0**bit)) < count)
    low, high = chances(level), chances(level + 2.0**-_REFINEMENTS)
    chance = low + (high - low) * ((count - ca.sum1(low)) / (ca.sum1(high) - ca.sum1(low)))

    # Systematic sampling: one survivor for each whole unit of chance, so no stretch of the front is emptied.
    places = ca.floor(_running_sum(chance) + 0.5)
    survives = places > ca.vertcat(0, places[:-1])
    survivors = ca.MX.zeros(count + 1)
    survivors.nz[places * survives] = x
    return survivors[1:]


def _undominated(first: ca.MX, second: ca.MX) -> ca.MX:
    """Compare every pair, which also removes a front that is only local."""
    own, every = ca.MX.sym("own", 2), ca.MX.sym("every", first.numel(), 2)
    free = 1 - ca.mmax(_dominates(every[:, 0], every[:, 1], own[0], own[1]))
    both = ca.horzcat(first, second)
    return ca.Function("undominated", [own, every], [free]).map(first.numel(), [False, True])(both.T, both).T


def _dominates(first: ca.MX, second: ca.MX, other_first: ca.MX, other_second: ca.MX) -> ca.MX:
    no_worse = (first <= other_first) * (second <= other_second)
    return no_worse * ca.fmax(first < other_first, second < other_second)


def _run_lengths(flags: ca.MX) -> ca.MX:
    """Return how many ones in a row end at each place."""
    places = ca.DM(range(1, flags.numel() + 1))
    last_zero = places * (1 - flags)
    for bit in range((flags.numel() - 1).bit_length()):
        last_zero = ca.fmax(last_zero, _shifted(last_zero, 2**bit))
    return places - last_zero


def _running_sum(values: ca.MX) -> ca.MX:
    for bit in range((values.numel() - 1).bit_length()):
        values = values + _shifted(values, 2**bit)
    return values


def _shifted(values: ca.MX, places: int) -> ca.MX:
    return ca.vertcat(ca.MX.zeros(places), values[:-places])
