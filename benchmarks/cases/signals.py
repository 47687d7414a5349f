"""Damped exponentials, noise and measures of agreement, sharing no code with nmrlab."""

import numpy as np


def lines(turns, decays, points):
    """A row for each line; frequencies and dampings are per point."""
    return np.exp(np.outer(2j * np.pi * np.asarray(turns) - np.asarray(decays), np.arange(points)))


def noise(shape, seed=0):
    """Real and imaginary parts have a standard deviation of 1."""
    generator = np.random.default_rng(seed)
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


def random_lines(points, count, seed=0, decay=(2, 8)):
    """A FID of separate lines, which fall by exp(-decay) over its length."""
    generator = np.random.default_rng(1000 + seed)
    turns = (np.arange(count) + generator.uniform(0.2, 0.8, count)) / count - 0.5
    return generator.uniform(0.5, 2, count) @ lines(turns, generator.uniform(*decay, count) / points, points)


def eight_lines(sigma, seed):
    """A FID of broad, overlapping lines in absorption, without and with noise."""
    generator = np.random.default_rng(seed)
    shapes = lines(generator.uniform(-0.4, 0.4, 8), generator.uniform(0.08, 0.2, 8), 128)
    clean = 10 ** generator.uniform(-2, 0, 8) @ shapes
    return clean, clean + sigma * noise(128, seed)


def correlation(one, other):
    """Pearson's, of the real parts."""
    return np.corrcoef(one.real.ravel(), other.real.ravel())[0, 1]


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)
