import pytest


def test_the_papers_example(run_notebook):
    results, verdicts = run_notebook("suyono2025")
    expected = {
        "mean": (5.192942, 1e-6),
        "second_moment": (27.60182, 1e-5),
        "variance": (0.63518, 1e-5),
        "best_L": (1.93409, 1e-5),
        "best_mean": (5.150199, 1e-6),
        "inverted_mean": (5.1903, 1e-4),
        "inverted_second_moment": (27.575, 1e-3),
        "undiscounted_mean": (28.71097, 1e-5),
        "inverted_undiscounted_mean": (28.31, 0.01),
        "stated_second_moment": (39.5, 0.05),
        "eq27_mean": (0.555, 1e-3),
        "budget_90": (6.33, 0.01),
        "budget_95": (6.78, 0.01),
        "budget_99": (7.73, 0.01),
    }
    for name, (value, within) in expected.items():
        assert results[name] == pytest.approx(value, abs=within), name
    assert results["budget_L"] < results["best_L"]
    assert (verdicts["figure1.best_L"], verdicts["moments.mean"]) == ("matches", "differs")


def test_hours_and_no_discounting(run_notebook):
    results, verdicts = run_notebook(
        "suyono2025", mu=2e-3, sigma2=1e-3, y=10, c_p=800, c_f=9000, r=0, t=30_000, L=3300
    )
    assert results["mean"] == results["undiscounted_mean"] > results["best_mean"]
    assert set(verdicts.values()) == {"not applicable"}


def test_random_prices_leave_the_mean_and_its_claims_alone(run_notebook):
    results, verdicts = run_notebook("suyono2025", c_p_sd=0.2, c_f_sd=1)
    assert results["mean"] == pytest.approx(5.192942)
    assert results["budget_95"] > 7
    assert (verdicts["moments.mean"], verdicts["moments.sd"]) == ("differs", "not applicable")


def test_a_cheap_failure_and_an_age_past_the_horizon(run_notebook):
    results, _ = run_notebook("suyono2025", mu=1e4, sigma2=5e4, c_f=0.5, r=100, t=0.005, L=1)
    assert results["best_L"] is None
    assert results["budget_L"] is None
    assert results["mean"] == pytest.approx(results["best_mean"])
