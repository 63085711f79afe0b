"""Made-up tables of the kinds that labs have."""

import numpy as np
import pandas as pd


def clinic(outcome, rows=200):
    """Patients whose risk rises with age and a marker, with one kind of outcome."""
    generator = np.random.default_rng(0)
    age, marker, bmi = generator.standard_normal((3, rows)).round(2)
    frame = pd.DataFrame({"age": 60 + 10 * age, "marker": marker, "bmi": 27 + 4 * bmi})
    frame["site"] = generator.choice(["north", "south"], rows)
    risk = np.exp(age + 0.7 * marker)
    if outcome == "binomial":
        relapsed = generator.random(rows) < risk / (1 + risk)
        return frame.assign(relapse=np.where(relapsed, "yes", "no"))
    if outcome == "poisson":
        return frame.assign(visits=generator.poisson(risk))
    death, end = generator.exponential(30 / risk), generator.uniform(5, 60, rows)
    status = np.where(death < end, "dead", "alive")
    return frame.assign(status=status, months=(np.minimum(death, end) + 0.1).round(1))
