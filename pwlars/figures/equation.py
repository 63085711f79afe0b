"""The chosen model in the table's own terms, so that it can be used without pwlars.

`equation` is what assets/js/calculator.js takes. It holds coefficients, rounded ranges and, for
survival, the baseline curve: no row of the data.
"""

from typing import Any

import numpy as np
import pandas as pd

from pwlars import text
from pwlars.design import Design
from pwlars.design.encoder import Term
from pwlars.design.event_choice import ON_OTHER_ENDINGS, any_of
from pwlars.figures import theme
from pwlars.inference.model import Model
from pwlars.inference.performance.results import Performance

DIGITS = 6  # Of a printed coefficient.


def _median(values: np.ndarray) -> float:
    """One that occurs: halfway between two stages there is none."""
    return float(np.quantile(values, 0.5, method="lower"))


def _rounded(values: np.ndarray) -> list[float]:
    """The least value, the median and the greatest, rounded outwards to suit the middle half."""
    low, first, third, high = np.quantile(values, [0, 0.25, 0.75, 1])
    middle = _median(values)
    places = int(1 - np.floor(np.log10(third - first or high - low or abs(high) or 1.0)))
    scale = 10.0**places
    ends = np.floor(round(low * scale, 6)) / scale, middle, np.ceil(round(high * scale, 6)) / scale
    return [round(float(value), places) for value in ends]


def _choice(name: str, effects: dict[str, float], chosen: int) -> dict[str, Any]:
    options = [{"label": label, "effect": float(effect)} for label, effect in effects.items()]
    return {"kind": "choice", "name": name, "options": options, "value": chosen}


def _category(term: Term, slopes: np.ndarray, indicators: np.ndarray) -> dict[str, Any]:
    counts = np.append(len(indicators) - indicators.sum(), indicators.sum(axis=0))
    effects = dict(zip(term.levels, [0.0, *slopes], strict=True))
    return _choice(term.source, effects, int(counts.argmax()))


def _date(term: Term, slope: float, values: np.ndarray) -> dict[str, Any]:
    months = np.quantile(values, [0, 0.5, 1]).astype("datetime64[D]").astype("datetime64[M]")
    low, value, high = (
        str(month.astype("datetime64[D]")) for month in months + np.array([0, 0, 1])
    )
    dates = {"slope": slope, "low": low, "high": high, "value": value}
    return {"kind": "date", "name": term.source, **dates}


def _number(term: Term, slope: float, values: np.ndarray) -> dict[str, Any]:
    least, typical, most = _rounded(np.exp(values) if term.logged else values)
    if term.logged and typical <= 0:
        typical = float(f"{np.exp(_median(values)):.2g}")
    if term.logged and least <= 0:  # The form refuses 0, so the range must not offer it.
        unit = 10 ** np.floor(values.min() / np.log(10))
        least = float(f"{np.floor(np.exp(values.min()) / unit) * unit:.1g}")
    numbers = {"slope": slope, "low": least, "high": most, "value": typical}
    return {"kind": "logarithm" if term.logged else "number", "name": term.source, **numbers}


def _input(term: Term, slopes: np.ndarray, observed: np.ndarray) -> dict[str, Any]:
    if term.levels:
        return _category(term, slopes, observed)
    slope, values = float(slopes[0]), observed[:, 0]
    if term.is_date:
        return _date(term, slope, values)
    scores = {} if term.logged else dict(term.scores)
    if not scores and (seen := np.unique(values)).size == 2:
        scores = {text.plain(np.exp(value) if term.logged else value): value for value in seen}
    if not scores:
        return _number(term, slope, values)
    typical = np.abs(np.array(list(scores.values())) - _median(values)).argmin()
    return _choice(term.source, {k: slope * v for k, v in scores.items()}, int(typical))


def _inputs(design: Design, model: Model) -> list[dict[str, Any]]:
    places = {name: place for place, name in enumerate(model.terms)}
    terms = [term for term in design.terms if not places.keys().isdisjoint(term.outputs)]
    terms.sort(key=lambda term: min(places.get(name, len(places)) for name in term.outputs))
    inputs = [
        _input(
            term,
            model.coefficients[list(term.outputs)].to_numpy(),
            design.observed(term.outputs).dropna().to_numpy(),
        )
        for term in terms
    ]
    if design.offset_term is not None and design.offset is not None:
        inputs.append(_number(design.offset_term, 1.0, design.offset.to_numpy()))
    return inputs


def _label(design: Design) -> str:
    """What is predicted."""
    if design.event_term:
        return f"Risk of {design.event_term.source} {any_of(design.event_value)}"
    if design.event_value:
        return f"Probability of {design.response} {any_of(design.event_value)}"
    return f"{'Predicted' if design.family == 'gaussian' else 'Expected'} {design.response}"


def _intercept(model: Model) -> float:
    """Survival's makes the linear predictor 0 for an average row."""
    return -model.baseline.centre if model.family.has_risk_sets else model.intercept


def typical_error(model: Model, nested: Performance | None = None) -> dict[str, Any] | None:
    """A measurement's root mean squared error, and the words for where it comes from."""
    if not model.family.least_squares:
        return None
    if nested and np.isfinite(size := nested.table["estimate"]["rmse"]):
        return {"size": float(size), "source": "by nested cross-validation"}
    size = np.sqrt(np.average(model.residuals**2, weights=model.weights))
    return {"size": float(size), "source": "on the fitted rows, which flatters"}


def equation(
    design: Design, model: Model, time: float, nested: Performance | None = None
) -> dict[str, Any]:
    """`time` is the one at which a risk is first shown."""
    spec = {
        "family": model.family.name,
        "label": _label(design),
        "isLogged": design.response_logged,
        "intercept": _intercept(model),
        "inputs": _inputs(design, model),
        "error": typical_error(model, nested),
    }
    if not model.family.has_risk_sets:
        return spec
    baseline = model.baseline
    times = baseline.times[theme.spaced(baseline.times.size)]
    if times.size < baseline.times.size:
        times = np.union1d(times, [time, *baseline_table(design, model, time).index])
    survival = {
        "name": str(design.y.name),
        "time": time,
        "end": baseline.end,
        "times": times.tolist(),
        "hazards": baseline.at(times).tolist(),
        "hasOtherEndings": ON_OTHER_ENDINGS in design.notes,
    }
    return spec | {"survival": survival}


def baseline_table(design: Design, model: Model, time: float) -> pd.Series:
    """An average row's probability of being without the event, at round times."""
    baseline = model.baseline
    steps = theme.round_steps(baseline.end, 10, text.units_in_a_year(str(design.y.name)))
    times = np.union1d(steps[1:], [time])
    return pd.Series(np.exp(-baseline.at(times)), times)


def _signed(value: float) -> str:
    return f"{'−' if value < 0 else '+'} {abs(value):.{DIGITS}g}".replace("e-", "e−")


def written_out(design: Design, model: Model) -> list[str]:
    """The linear predictor f, a term to a line. An indicator in brackets is 1 if it holds."""
    lines = [f"f = {_signed(_intercept(model)).removeprefix('+ ').replace(' ', '')}"]
    dates = {term.outputs[0] for term in design.terms if term.is_date}
    for term in model.terms:
        name = f"[{term}]" if term in model.references else term
        since = ", in days since 1970-01-01" if term in dates else ""
        lines.append(f"{_signed(model.coefficients[term])} × {name}{since}")
    if design.offset is not None:
        lines.append(f"+ {design.offset.name}")
    return lines


def from_linear(design: Design) -> str:
    """How f becomes the prediction."""
    formula = {
        "gaussian": "exp(f), a median" if design.response_logged else "f",
        "binomial": "1 / (1 + exp(−f))",
        "poisson": "exp(f)",
        "cox": "1 − S₀(t)^exp(f) by time t, where S₀ is the survival of an average row",
    }[design.family]
    return f"{_label(design)} = {formula}."
