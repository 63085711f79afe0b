"""Makes up the tutorial's study, datasets/liver-trial.csv. No patient in it is real.

The hazard of death depends on age, bilirubin, albumin and AST, and on nothing else. ALT only
resembles AST, and the stage only follows bilirubin and albumin. The seed gives a typical study:
some others add a false signal, as any test at 5% will.
"""

from pathlib import Path

import numpy as np
import pandas as pd

PATIENTS = 400
FILE = Path(__file__).parents[1] / "datasets" / "liver-trial.csv"


def patients(generator: np.random.Generator) -> pd.DataFrame:
    age, bilirubin, albumin, ast, *others = generator.normal(size=(9, PATIENTS))
    albumin = 0.9 * albumin - 0.4 * bilirubin
    severity = bilirubin - albumin + others[0]
    table = pd.DataFrame(
        {
            "patient": [f"P{number:03}" for number in range(1, PATIENTS + 1)],
            "sex": generator.choice(["female", "male"], PATIENTS),
            "age": (55 + 10 * age).round().astype(int),
            "stage": pd.cut(severity, [-np.inf, -1, 1, np.inf], labels=["I", "II", "III"]),
            "bilirubin": (2 * np.exp(0.4 * bilirubin)).round(1),
            "albumin": (3.5 + 0.4 * albumin).round(2),
            "AST": (120 + 30 * ast).round().astype(int),
            "ALT": (100 + 25 * (0.98 * ast + 0.2 * others[1])).round().astype(int),
            "platelets": (250 + 60 * others[2]).round().astype(int),
            "cholesterol": (5.5 + 0.5 * bilirubin + others[3]).round(1),
            "sodium": (139 + 3 * others[4]).round().astype(int),
        }
    )
    log_hazard = table[["age", "bilirubin", "albumin", "AST"]] @ [0.04, 0.6, -1.0, 0.013]
    endings = pd.DataFrame(
        {
            "died": generator.exponential(9 * np.exp(log_hazard.mean() - log_hazard)),
            "transplant": generator.exponential(60, PATIENTS),
            "alive": generator.uniform(4, 12, PATIENTS),
        }
    )
    return table.assign(years=endings.min(axis=1).round(2), status=endings.idxmin(axis=1))


def with_faults(table: pd.DataFrame, generator: np.random.Generator) -> pd.DataFrame:
    """Gaps in two columns, and a code for a missing value in a third."""
    draws = generator.random((3, PATIENTS))
    return table.assign(
        albumin=table["albumin"].mask(draws[0] < 0.08),
        cholesterol=table["cholesterol"].mask(draws[1] < 0.2),
        platelets=table["platelets"].mask(draws[2] < 0.04, -999),
    )


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    table = with_faults(patients(generator), generator)
    text = table.to_csv(sep=";", decimal=",", index=False, lineterminator="\n")
    FILE.write_text(f"Liver study (made-up data)\n\n{text}", encoding="utf-8")
