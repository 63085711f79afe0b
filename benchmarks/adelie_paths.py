"""Times adelie for `peers.in_adelie`. It runs in adelie's environment, which has no pwlars."""

import sys
from pathlib import Path

import adelie
import numpy as np

from benchmarks.timing import grid_seconds


def paths(X, y, grid) -> list:
    """With more rows than columns, all α share one Gram matrix, which is adelie's quicker way."""
    Z = np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0))
    target = (y - y.mean()) / y.std()
    if len(y) > X.shape[1]:
        solve = adelie.gaussian_cov
        data = {"A": np.asfortranarray(Z.T @ Z / len(y)), "v": target @ Z / len(y)}
    else:
        solve, data = adelie.grpnet, {"X": Z, "glm": adelie.glm.gaussian(target)}
    options = {"early_exit": False, "progress_bar": False}
    return [solve(**data, alpha=a, lmda_path=lambdas, **options).betas for a, lambdas in grid]


def main(folder: Path) -> None:
    given = np.load(folder / "in.npz")
    X, y, grid = given["X"], given["y"], list(zip(given["alphas"], given["lambdas"], strict=True))
    seconds, estimated = grid_seconds(lambda part: paths(X, y, part), grid)
    beta = [found.toarray() for found in paths(X, y, [grid[i] for i in given["checked"]])]
    np.savez(folder / "out.npz", seconds=seconds, estimated=estimated, beta=beta)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
