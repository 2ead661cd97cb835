"""Answers that share no code with the library, and the comparison by relative error."""

import mpmath
import numpy as np
import pytest

mpmath.mp.dps = 60


def close(expected, rel):
    """Relative error alone: pytest's default absolute tolerance would pass any tiny probability."""
    return pytest.approx(np.array(expected, dtype=float) if np.ndim(expected) else float(expected), rel=rel, abs=0)


def exact_matrix(rates, exits=None):
    """The generator in high precision, with its diagonal summed there. That of `rates` is ignored."""
    rates = np.asarray(rates, dtype=float)
    matrix = mpmath.matrix(rates.tolist())
    for i in range(len(rates)):
        matrix[i, i] = 0
        matrix[i, i] = -mpmath.fsum(matrix[i, :]) - (0 if exits is None else float(exits[i]))
    return matrix


def exact_row(start):
    return mpmath.matrix([[float(each) for each in start]])


def exact_probabilities(rates, start, time):
    return np.array((exact_row(start) * mpmath.expm(exact_matrix(rates) * time)).tolist()[0], dtype=float)


def exact_times_before_exit(rates, exits, start):
    return np.array(mpmath.lu_solve(-exact_matrix(rates, exits).T, exact_row(start).T).T.tolist()[0], dtype=float)


def exact_stationary(rates):
    matrix = exact_matrix(rates).T
    matrix[0, :] = mpmath.ones(1, matrix.cols)
    return np.array(mpmath.lu_solve(matrix, mpmath.eye(matrix.rows)[:, 0]).T.tolist()[0], dtype=float)


def exact_law(law, time):
    """Density, cdf and sf of a phase-type law, as mpmath numbers."""
    matrix = exact_matrix(law.subgenerator.toarray(), law.exit_rates)
    row = exact_row(law.alpha) * mpmath.expm(matrix * time)
    surviving = mpmath.fsum(row)
    atom = 1 - mpmath.fsum(exact_row(law.alpha))
    failed = 1 - surviving - (atom if abs(atom) < 1e-13 else 0)
    return (row * exact_row(law.exit_rates).T)[0], failed, surviving


def ph_density_and_survival(law, points):
    """By Taylor's series on a short step and repeated squaring, all in non-negative terms."""
    size = law.phases
    generator = np.zeros((size + 1, size + 1))
    generator[:size, :size], generator[:size, size] = law.subgenerator.toarray(), law.exit_rates
    rate = -generator.diagonal().min()
    jump, points = np.eye(size + 1) + generator / rate, np.asarray(points, dtype=float) * rate
    steps, rests = np.floor(points), points - np.floor(points)
    term = np.tile(np.append(law.alpha, 0.0), (len(points), 1)) * np.exp(-rests)[:, None]
    power = np.eye(size + 1) / np.e
    rows, matrix = term.copy(), power.copy()
    for n in range(1, size + 30):
        term, power = term @ jump * (rests / n)[:, None], power @ jump / n
        rows, matrix = rows + term, matrix + power
    while steps.any():
        odd = steps % 2 == 1
        matrix /= matrix.sum(axis=1, keepdims=True)
        rows[odd] = rows[odd] @ matrix
        matrix, steps = matrix @ matrix, steps // 2
    return rows[:, :size] @ law.exit_rates, rows[:, :size].sum(axis=1)


def divergence(target, law):
    """From a frozen scipy law to a phase-type one, by Gauss-Legendre panels in log time."""
    low, high = target.support()
    edges = np.linspace(np.log(low or target.ppf(1e-17)), np.log(min(high, target.isf(1e-17))), 301)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = (edges[1] - edges[0]) / 2
    points = np.exp((edges[:-1, None] + half * (nodes + 1)).ravel())
    masses = np.tile(weights * half, len(edges) - 1) * points * target.pdf(points)
    fitted = np.maximum(ph_density_and_survival(law, points)[0], 1e-300)
    return float(masses @ (target.logpdf(points) - np.log(fitted)))


def random_rates(random, size, decades=2.0, density=0.5):
    """An irreducible chain whose rates spread over the given decades either side of 1."""
    kept = (random.random((size, size)) < density) | np.roll(np.eye(size, dtype=bool), 1, axis=1)
    return 10 ** random.uniform(-decades, decades, (size, size)) * (kept & ~np.eye(size, dtype=bool))


def generator_of(rates):
    return rates - np.diag(rates.sum(axis=1))
