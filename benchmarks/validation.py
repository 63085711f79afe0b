import numpy as np


def correlated_signals(n, p, signals, new_rows=2000):
    generator = np.random.default_rng(0)
    X = generator.standard_normal((n + new_rows, p))
    X += np.repeat(generator.standard_normal((n + new_rows, p // 10)), 10, axis=1)
    mean = X[:, :signals] @ generator.normal(1, 1, signals)
    y = mean + 0.45 * mean.std() * generator.standard_normal(n + new_rows)
    return X[:n], y[:n], X[n:], y[n:]
