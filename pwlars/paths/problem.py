"""Centres, adjusts and scales the data, and converts results back to their units."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pwlars.errors import PwlarsError
from pwlars.paths.families import Family
from pwlars.paths.inputs import Sample, check_choice
from pwlars.paths.newton import minimise
from pwlars.paths.scaling import adjust, covariate_basis, unit_columns
from pwlars.text import count, listing, number

CONVENTIONS = ("glmnet", "paper")
LEAST_SPARE_ROWS = 20  # To measure the scatter about a fit on all columns,
MOST_CHECKED_COLUMNS = 500  # of which there may be so many.


class NothingToFit(PwlarsError):
    """The data are valid, but every coefficient is zero at every λ."""


@dataclass(frozen=True, eq=False)
class Problem:
    """The data as the kernels see them: X and y centred, adjusted and of unit length.

    Each row is multiplied by its root weight, and each column of X divided by its bound.
    """

    X: np.ndarray
    y: np.ndarray
    convention: str
    all_names: tuple[str, ...]  # Every column given, whatever became of it.
    penalised: np.ndarray  # Positions in all_names of the columns of X.
    covariates: np.ndarray  # Positions in all_names of the unpenalised columns.
    means: np.ndarray  # By all_names.
    spreads: np.ndarray  # By all_names: the centred length before any adjusting.
    y_mean: float
    y_spread: float
    x_length: np.ndarray  # What the columns of X were divided by, in the data's units.
    y_length: float
    basis: np.ndarray  # Orthonormal columns that span the centred covariates.
    to_slopes: np.ndarray  # From its coefficients in the kernels' units to slopes in the data's.
    x_on_covariates: np.ndarray  # Least-squares slopes, in the data's units.
    y_on_covariates: np.ndarray
    notes: tuple[str, ...]
    sample: Sample  # The rows that are fitted.
    used_rows: np.ndarray  # Their positions among the rows given: a zero weight drops its row.
    rows_given: int
    root_weights: np.ndarray  # √w, of mean square 1. It is also the intercept's direction.
    bounds: np.ndarray  # By column of X: its weight in the L1 penalty, the root of its factor.

    @property
    def family(self) -> Family:
        return self.sample.family

    @property
    def no_covariance_test(self) -> str | None:
        """Why the covariance statistic's null would not hold for these data, as a clause."""
        return None

    @cached_property
    def weights(self) -> np.ndarray:
        """By row, of mean 1."""
        return self.root_weights**2

    @property
    def n(self) -> int:
        return self.X.shape[0]

    @property
    def p(self) -> int:
        return self.X.shape[1]

    @property
    def max_rank(self) -> int:
        """The dimension that the intercept and the covariates leave free."""
        return self.n - 1 - self.covariates.size

    @cached_property
    def names(self) -> np.ndarray:
        return np.array(self.all_names, dtype=object)[self.penalised]

    @cached_property
    def name_column(self) -> pd.api.extensions.ExtensionArray:
        """The names as pandas holds them: converting them for each table would be slow."""
        return pd.array(self.names, dtype="str")

    @cached_property
    def correlation(self) -> np.ndarray:
        return self.y @ self.X

    @cached_property
    def first_gamma(self) -> float:
        """The first knot, which is the same for every α."""
        return float(np.abs(self.correlation / self.bounds).max())

    @cached_property
    def gram(self) -> np.ndarray:
        """XᵀX in full. Never ask for it on wide data."""
        return self.X.T @ self.X

    def gram_rows(self, columns: np.ndarray) -> np.ndarray:
        return self.gram[columns] if "gram" in self.__dict__ else self.X[:, columns].T @ self.X

    def gram_block(self, columns: np.ndarray) -> np.ndarray:
        if "gram" in self.__dict__:
            return self.gram[np.ix_(columns, columns)]
        block = self.X[:, columns]
        return block.T @ block

    def ratio(self, alpha: float) -> float:
        """η / γ in the kernels' units. It is all that they know of α and the convention."""
        ratio = (1 - alpha) / alpha * (self.y_length if self.convention == "paper" else 1.0)
        if ratio > 1e30:
            raise PwlarsError(
                f"At α = {alpha:g} the ridge penalty swamps the other beyond what can be computed. "
                "Use a larger α, or the glmnet convention."
            )
        return ratio

    def lambda_unit(self, alpha: float) -> float:
        """The reported λ at which the kernels' γ is 1."""
        return self.y_length / alpha / (1.0 if self.convention == "paper" else np.sqrt(self.n))

    def in_data_units(self, columns: np.ndarray, beta: np.ndarray) -> np.ndarray:
        """Coefficients by all_names, covariates included, from β (last axis) of some columns."""
        return self._model(columns, beta)[1]

    def intercept(self, columns: np.ndarray, beta: np.ndarray) -> np.ndarray:
        """The intercept that goes with `in_data_units`. Cox's model has none: it is 0."""
        level, slopes = self._model(columns, beta)
        return level - slopes @ self.means

    def linear_predictor(
        self, columns: np.ndarray, beta: np.ndarray, X: np.ndarray, offset: np.ndarray | None = None
    ) -> np.ndarray:
        """For rows of X (last axis) in the data's units: intercept + X·coefficients + offset."""
        return self._apply(columns, *self._model(columns, beta), X, offset)

    def _apply(
        self,
        columns: np.ndarray,
        level: np.ndarray,
        slopes: np.ndarray,
        X: np.ndarray,
        offset: np.ndarray | None,
    ) -> np.ndarray:
        used = np.concatenate([self.covariates, self.penalised[columns]])
        predictor = level[..., None] + slopes[..., used] @ (X[:, used] - self.means[used]).T
        return predictor if offset is None else predictor + offset

    def predict(
        self, columns: np.ndarray, beta: np.ndarray, X: np.ndarray, offset: np.ndarray | None = None
    ) -> np.ndarray:
        """A mean, probability, expected count or relative hazard for each row of X."""
        return self.family.mean(self.linear_predictor(columns, beta, X, offset))

    def _model(self, columns: np.ndarray, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The linear predictor at the columns' means, and every coefficient."""
        slopes = self._slopes(columns, beta, self.y_on_covariates)
        return np.full(beta.shape[:-1], self.y_mean), slopes

    def _slopes(self, columns: np.ndarray, beta: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """By all_names. `fixed` are the covariates' slopes beside the adjusted columns."""
        slopes = beta * (self.y_length / self.x_length[columns])
        result = np.zeros((*beta.shape[:-1], len(self.all_names)))
        result[..., self.penalised[columns]] = slopes
        result[..., self.covariates] = fixed - slopes @ self.x_on_covariates[:, columns].T
        return result


@dataclass(frozen=True, eq=False)
class LikelihoodProblem(Problem):
    """A problem whose loss is not a sum of squares, in units that keep `Problem`'s formulas true.

    The response counts as having standard deviation 1, so y_length is √n and β is a log ratio per
    standard deviation. y is the residual of the fit without predictors, scaled so that
    `correlation` is the loss's slope there. The columns of X keep the scale that they had before
    adjusting, as in glmnet.
    """

    fixed: np.ndarray  # The unpenalised columns: ones for an intercept, then the covariates' basis.
    null_fit: np.ndarray  # Their coefficients in the fit without predictors.
    null_deviance: float  # Of that fit.
    covariates_separate: bool  # Then some of those coefficients would be infinite.

    def plain(self, columns: np.ndarray) -> np.ndarray:
        """Columns of X as they enter the linear predictor: without the root weights."""
        return self.X[:, columns] * (self.y_length / self.root_weights)[:, None]

    @property
    def offset(self) -> np.ndarray:
        return np.zeros(self.n) if self.sample.offset is None else self.sample.offset

    @property
    def saturation(self) -> float:
        return self.family.saturation(self.null_deviance, self.n)

    @cached_property
    def no_covariance_test(self) -> str | None:
        if np.ptp(self.weights) > 0:
            return "the covariance test's null does not hold for a weighted likelihood"
        if not self.family.may_overdisperse:
            return None
        assumption = (
            f"the covariance test needs no more scatter than {self.family.words.model} allows"
        )
        if (spare := self.max_rank - self.p) < LEAST_SPARE_ROWS or self.p > MOST_CHECKED_COLUMNS:
            return f"{assumption}, and there are too many predictors to check that"
        predictor = self.unpenalised(np.arange(self.p))[1]
        dispersion = (
            self.family.pearson(self.sample.y, predictor, self.weights) ** 2
        ).sum() / spare
        if dispersion > 1 + max(0.1, 1.65 * np.sqrt(2 / spare)):
            return f"{assumption}, and these data have {number(dispersion, 2)} times its variance"
        return None

    def predictor(self, columns: np.ndarray, beta: np.ndarray) -> np.ndarray:
        """The linear predictor of the fitted rows (last axis), with their offset."""
        known = self.offset + beta @ self.plain(columns).T
        return known + self.fixed_fits(known) @ self.fixed.T

    def fixed_fits(self, known: np.ndarray) -> np.ndarray:
        """The unpenalised coefficients that go with the rest of each linear predictor."""
        family, y, weights = self.family, self.sample.y, self.weights
        fits, first = np.empty((*known.shape[:-1], self.null_fit.size)), int(family.has_intercept)
        for place in np.ndindex(known.shape[:-1]):
            start = self.null_fit.copy()
            start[:first] += family.level(y, known[place] + self.fixed @ start, weights)
            given = self.fixed, known[place], start, self.covariates_separate
            fits[place] = minimise(family, y, weights, *given)[0]
        return fits

    def unpenalised(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        """Maximum likelihood on some columns: β, the linear predictor, and if they separate."""
        design = np.hstack([self.fixed, self.plain(columns) * self.bounds[columns]])
        start = np.append(self.null_fit, np.zeros(len(columns)))
        fit, separated = minimise(
            self.family, self.sample.y, self.weights, design, self.offset, start
        )
        beta = fit[self.null_fit.size :] * self.bounds[columns]
        return beta, self.offset + design @ fit, separated

    def approximation(self, columns: np.ndarray, beta: np.ndarray) -> Problem:
        """The least-squares problem that has this one's slope and curvature at a fit.

        β, γ and the ratio keep their meaning, and the noise has σ = 1. Neither y nor the columns
        have unit length.
        """
        at = self.sample.y, self.predictor(columns, beta), self.weights
        fixed = self.family.whiten(*at, self.fixed)
        if not self.family.has_intercept:  # Whitening has emptied one row, which stands in for it.
            fixed = np.column_stack([np.arange(self.n) == np.argmax(self.sample.y[:, 0]), fixed])
        span, triangle = np.linalg.qr(fixed)
        X = self.family.whiten(*at, self.X / self.root_weights[:, None])
        X -= span @ (span.T @ X)
        y = X[:, columns] @ beta + self.family.pearson(*at) / self.y_length
        changes = {
            "X": X,
            "y": y - span @ (y @ span),
            "basis": span[:, 1:],
            "root_weights": span[:, 0] * np.copysign(self.y_length, triangle[0, 0]),
        }
        return Problem(**{own.name: getattr(self, own.name) for own in fields(Problem)} | changes)

    def linear_predictor(
        self,
        columns: np.ndarray,
        beta: np.ndarray,
        X: np.ndarray,
        offset: np.ndarray | None = None,
        fixed: np.ndarray | None = None,
    ) -> np.ndarray:
        """The unpenalised coefficients, where they are known as `fixed`, need not be fitted."""
        return self._apply(columns, *self._model(columns, beta, fixed), X, offset)

    def _model(
        self, columns: np.ndarray, beta: np.ndarray, fits: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        if fits is None:
            fits = self.fixed_fits(self.offset + beta @ self.plain(columns).T)
        first = int(self.family.has_intercept)
        slopes = self._slopes(columns, beta, fits[..., first:] @ self.to_slopes.T)
        return np.asarray(fits[..., 0] if first else slopes @ self.means), slopes


def _check_sizes(sample: Sample) -> None:
    n, q = len(sample.y), int(sample.is_covariate.sum())
    if n < 3:
        raise PwlarsError(f"The data have {count(n, 'row')}. A path needs at least 3.")
    if n - q < 3:
        raise PwlarsError(
            f"{count(q, 'covariate')} would use up the degrees of freedom of {count(n, 'row')}. "
            f"Adjust for at most {n - 3}."
        )
    if q == len(sample.names):
        raise PwlarsError("Every column is a covariate. Leave at least one as a predictor.")


def _weighted_rows(sample: Sample) -> tuple[Sample, np.ndarray, tuple[str, ...]]:
    """The rows that have any weight, their positions, and a note on the others."""
    if sample.weights is None or sample.weights.all():
        return sample, np.arange(len(sample.y)), ()
    used, dropped = np.flatnonzero(sample.weights), np.flatnonzero(sample.weights == 0)
    rows = f"{'row' if dropped.size == 1 else 'rows'} {listing([str(i + 1) for i in dropped], 10)}"
    return sample.rows(used), used, (f"Left out for a weight of zero: {rows}.",)


def _root_of_shares(values: np.ndarray) -> np.ndarray:
    """The roots of positive values that have been rescaled to mean 1."""
    shares = values / values.max()
    return np.sqrt(np.maximum(shares / shares.mean(), 1e-200))


def _least_squares_response(
    sample: Sample, roots: np.ndarray | None, basis: np.ndarray, to_slopes: np.ndarray
) -> dict[str, Any]:
    response = sample.y if sample.offset is None else sample.y - sample.offset
    y = unit_columns(response[:, None], roots)
    removed, length = adjust(y, basis)
    if length[0] == 0:
        cause = "is constant" if y.length[0] == 0 else "is fitted exactly by the covariates"
        raise NothingToFit(f"The response {cause}: nothing is left to explain. Choose another.")
    return {
        "y": y.values[:, 0],
        "y_mean": float(y.mean[0]),
        "y_spread": float(y.length[0]),
        "y_length": float(length[0]),
        "y_on_covariates": to_slopes @ removed[:, 0],
    }


def _likelihood_response(
    sample: Sample, roots: np.ndarray, basis: np.ndarray, to_slopes: np.ndarray
) -> dict[str, Any]:
    family, y, weights, n = sample.family, sample.y, roots**2, roots.size
    if reason := family.why_empty(y):
        raise NothingToFit(reason)
    first = int(family.has_intercept)
    fixed = np.hstack([np.ones((n, first)), basis * (np.sqrt(n) / roots)[:, None]])
    offset = np.zeros(n) if sample.offset is None else sample.offset
    start = np.zeros(fixed.shape[1])
    start[:first] = family.level(y, offset, weights)
    fit, separated = minimise(family, y, weights, fixed, offset, start)
    predictor = offset + fixed @ fit
    deviance = float(family.deviance(y, predictor, weights))
    if deviance <= family.saturation(float(family.deviance(y, offset + fixed @ start, weights)), n):
        raise NothingToFit(
            "The response is constant, or fitted exactly by the covariates and the offset: nothing "
            "is left to explain. Choose another, or adjust for less."
        )
    return {
        "y": -family.gradient(y, predictor, weights) / roots / np.sqrt(n),
        "y_mean": float(fit[:first].sum()),
        "y_spread": float(np.sqrt(n)),
        "y_length": float(np.sqrt(n)),
        "y_on_covariates": to_slopes @ fit[first:] * np.sqrt(n),
        "fixed": fixed,
        "null_fit": fit,
        "null_deviance": deviance,
        "covariates_separate": separated,
    }


def standardise(sample: Sample, convention: str = "glmnet", overwrite: bool = False) -> Problem:
    """The problem that the kernels solve for these data. `overwrite` spends sample.X on it."""
    linear = sample.family.least_squares
    if check_choice("convention", convention, CONVENTIONS) == "paper" and not linear:
        raise PwlarsError(
            f"The paper's convention keeps y in its own units, and the {sample.family.name} "
            "family's y has none. Use the glmnet convention."
        )
    rows_given = len(sample.y)
    sample, used_rows, dropped = _weighted_rows(sample)
    _check_sizes(sample)
    names = np.array(sample.names, dtype=object)
    covariates, others = np.flatnonzero(sample.is_covariate), np.flatnonzero(~sample.is_covariate)
    roots = None if sample.weights is None else _root_of_shares(sample.weights)
    root_weights = np.ones(used_rows.size) if roots is None else roots
    fixed = unit_columns(sample.X[:, covariates], roots)
    basis, to_slopes = covariate_basis(fixed, names[covariates].tolist())
    if linear:
        response = _least_squares_response(sample, roots, basis, to_slopes)
    else:
        response = _likelihood_response(sample, root_weights, basis, to_slopes)

    predictors = np.take(sample.X, others, axis=1) if covariates.size else sample.X
    x = unit_columns(predictors, roots, overwrite or predictors is not sample.X)
    x_removed, left = adjust(x, basis)
    kept = left > 0
    if not kept.any():
        cause = " or fitted exactly by the covariates" if covariates.size else ""
        raise NothingToFit(f"Every predictor is constant{cause}. Add one that varies.")
    left_out = {
        "constant": names[others[x.length == 0]],
        "fitted exactly by the covariates": names[others[~kept & (x.length > 0)]],
    }
    factors = np.ones(others.size) if sample.factors is None else sample.factors[others]
    bounds = _root_of_shares(factors)[kept]
    X = x.values if kept.all() else np.compress(kept, x.values, axis=1)
    x_length = (left if linear else x.length)[kept] * bounds
    if (x_length != left[kept]).any():
        X *= left[kept] / x_length

    means, spreads = np.empty(names.size), np.empty(names.size)
    means[others], means[covariates] = x.mean, fixed.mean
    spreads[others], spreads[covariates] = x.length, fixed.length
    notes = [
        f"Left out as {reason}: {listing(found.tolist(), 20)}."
        for reason, found in left_out.items()
        if found.size
    ]
    if response.get("covariates_separate"):
        notes.append(
            f"The covariates {sample.family.words.separated}, at least in part, so some of their "
            "coefficients have no finite value and are shown as merely very large. Merge rare "
            "levels, or adjust for less."
        )
    problem = (Problem if linear else LikelihoodProblem)(
        X=X,
        convention=convention,
        all_names=sample.names,
        penalised=others[kept],
        covariates=covariates,
        means=means,
        spreads=spreads,
        x_length=x_length,
        basis=basis,
        to_slopes=to_slopes * response["y_length"],
        x_on_covariates=to_slopes @ x_removed[:, kept],
        notes=(*sample.notes, *dropped, *notes),
        sample=sample,
        used_rows=used_rows,
        rows_given=rows_given,
        root_weights=root_weights,
        bounds=bounds,
        **response,
    )
    if np.abs(problem.correlation * bounds).max() < 1e-13:
        raise NothingToFit(
            "The response is uncorrelated with every predictor, so none ever enters. "
            "Add other predictors, such as interactions."
        )
    return problem
