import numpy as np
import pytest

import pwlars
from pwlars.simulation.designs import Scenario, simulated, teaching_sets
from pwlars.simulation.study import FIRST_SETS, Experiment, run_experiment


@pytest.mark.parametrize(("structure", "far"), [("identity", 0), ("cs", 0.6), ("ar1", 0.216)])
def test_designs_have_their_correlations(structure, far):
    X, _ = Scenario(2000, 4, structure, 0.6).draw(np.random.default_rng(0))
    assert np.corrcoef(X.T)[0, 3] == pytest.approx(far, abs=0.06)


def test_orthonormal_statistic_has_its_closed_form_at_every_alpha():
    scenario = Scenario(30, 8, "orthonormal", signals=1)
    outcome = run_experiment(Experiment(scenario, 3, (1, 0.2), 20, seed=5))
    frame = simulated(scenario, 5).frame
    sizes = np.sort(np.abs(frame.drop(columns="y").T @ frame["y"]))[::-1]
    np.testing.assert_allclose(outcome.statistics[0], sizes[2] * (sizes[2] - sizes[3]))
    assert outcome.summary()["mean"][0] == 0.5


def test_the_preview_is_the_outcome_of_fewer_data_sets():
    previews = []
    run_experiment(Experiment(Scenario(), 1, (1,), FIRST_SETS + 1), preview=previews.append)
    fewer = run_experiment(Experiment(Scenario(), 1, (1,), FIRST_SETS), preview=previews.append)
    (preview,) = previews
    assert preview.experiment == fewer.experiment
    assert preview.summary().equals(fewer.summary())


def test_approximation_fails_after_a_strong_signal_but_the_selective_test_holds():
    experiment = Experiment(Scenario(p=50, signals=1, size=30), 2, (1, 0.5), 300, selective=True)
    summary = run_experiment(experiment).summary().set_index("alpha")
    assert summary.loc[1, "rejected"] < 0.1 < 0.4 < summary.loc[0.5, "rejected"]
    assert summary.loc[[1, 0.5], "rejected_selective"].between(0.015, 0.09).all()


@pytest.mark.parametrize("noise", ["skewed", "fanning", "grouped"])
def test_only_the_robust_test_holds_under_real_noise(noise):
    scenario = Scenario(noise=noise)
    found = run_experiment(Experiment(scenario, 1, (1,), 1000, selective=True)).summary().iloc[1]
    assert found["rejected_robust"] < 0.08 < found["rejected_selective"]
    y = np.concatenate([scenario.draw(np.random.default_rng(seed))[1] for seed in range(300)])
    assert (y.mean(), y.var()) == pytest.approx((0, 1), abs=0.1)


def test_grouped_data_name_their_subjects_and_need_enough_of_them():
    assert simulated(Scenario(24, noise="grouped"), 0).frame["subject_id"].nunique() == 6
    with pytest.raises(pwlars.PwlarsError, match="at least 24 rows"):
        Scenario(20, noise="grouped")


def test_lasso_takes_one_twin_and_the_elastic_net_all():
    frame = teaching_sets()["twin-groups"].frame
    grid = pwlars.fit(frame.drop(columns="y"), frame["y"], [1, 0.5])
    assert grid[1].knots["predictor"][:3].str[0].tolist() == list("ABC")
    assert grid[0.5].knots["predictor"][:9].str[0].tolist() == list("AAABBBCCC")


def test_teaching_sets_keep_their_numbers():
    sums = [made.frame["y"].abs().sum() for made in teaching_sets().values()]
    np.testing.assert_allclose(
        sums, [195.08106173, 345.66075259, 153.582654, 223.903663], rtol=1e-8
    )
