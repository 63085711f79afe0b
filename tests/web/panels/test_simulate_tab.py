import json

from pwlars.web.server.workspace import simulated_name
from pwlars.web.view import parse_view


def test_the_tab_shows_both_tests_and_opens_data_with_the_same_noise(site):
    view = {"sim_noise": "grouped", "sim_alphas": "1", "sim_sets": "20", "sim_selective": "yes"}
    shown = json.dumps(site.task("simulate", **view))
    assert "Gaussian selective" in shown
    assert "robust selective" in shown
    dataset = simulated_name(parse_view(view))
    assert dataset in shown
    assert "subject_id" in json.dumps(site.task("setup", dataset=dataset))
