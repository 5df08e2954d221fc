from collections import Counter

import numpy as np
import pytest

NAME = "shahraki2024"


def applicable(verdicts):
    return {key.split(".")[0] for key, verdict in verdicts.items() if verdict != "not applicable"}


def test_the_papers_values(run_notebook):
    results, verdicts = run_notebook(NAME)
    expected = {
        "pm_cost_mean": 52.21875,
        "fit_alpha": 1185.7696,
        "fit_beta": 0.00397117,
        "fit_loglik": 26.117804,
        "rate_printed": 1930.613,
        "rate_described": 1326.950,
        "all_alpha": 364.829,
        "all_beta": 0.0155248,
        "all_loglik": 529.490,
        "literal_alpha": 32.9206,
    }
    assert {key: results[key] for key in expected} == pytest.approx(expected, rel=2e-6)
    aic = list(results["aic"].values())
    assert aic == pytest.approx([-48.24, 12.43, -35.38, -32.90, -71.74], abs=0.005)
    assert results["table8_bound"] > 1000
    assert len(results["local_minima_printed"]) == len(results["local_minima_described"]) == 2
    assert Counter(verdicts.values()) == {
        "matches": 190,
        "near": 4,
        "differs": 43,
        "unverifiable": 38,
    }


def test_cheap_downtime_and_a_panel_that_never_agrees(run_notebook):
    results, verdicts = run_notebook(
        NAME, epsilon=0.001, c_D=5, L=0.6, M=0.1, tau=0.3, c_F_rows=[9]
    )
    assert (results["delphi_converged"], results["delphi_round"]) == (False, 2)
    assert (results["best_status"], results["best_tau"], results["best_rate"]) == ("never", None, 5)
    assert {"table2", "table6", "eq19", "table7"} <= applicable(verdicts)
    assert applicable(verdicts).isdisjoint({"eq18", "table8_rate", "lemmas"})


def test_new_costs_leave_table_8_in_force(run_notebook):
    results, verdicts = run_notebook(NAME, c_I=0.2, c_F=4000, c_D=3e5, tau=0.004, c_I_rows=[3])
    assert results["best_status"] == "interior"
    assert results["belief_rates"] == sorted(results["belief_rates"])
    assert verdicts["table8_rate.block1_cF70_M15"] == "differs"
    assert verdicts["trends.tau_c_F"] == "not applicable"


def test_own_files_in_hours(run_notebook, tmp_path):
    gains = np.random.default_rng(1).gamma(7, 0.07, (12, 16))
    rows = [f"u{u},{250 * (k + 1)},{x:.4f}" for (u, k), x in np.ndenumerate(gains.cumsum(axis=1))]
    wear, experts = tmp_path / "wear.csv", tmp_path / "experts.csv"
    wear.write_text("\n".join(["unit,hours,wear", *rows]))
    experts.write_text(
        "round,expert,cost,belief\n1,A,600,0\n1,A,1000,1\n1,B,600,0.2\n1,B,1000,0.8\n"
    )
    files = {"data": str(wear), "experts": str(experts)}
    prices = {"c_I": 40, "c_F": 6000, "c_I_rows": [40], "c_F_rows": [6000]}
    results, verdicts = run_notebook(NAME, L=10, M=7, tau=900, **files, **prices)
    assert results["pm_cost_mean"] == pytest.approx(800)
    assert results["fit_alpha"] * results["fit_beta"] == pytest.approx(gains.mean() / 250, rel=1e-4)
    assert 100 < results["best_tau"] < 5000
    assert applicable(verdicts) == {"theorem4"}
