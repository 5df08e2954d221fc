import csv

import numpy as np
import pytest

from reproduce.errors import InputError

pytestmark = pytest.mark.notebook


def wear_file(folder, units, readings, *, start=0.0, step=1.0, name="pump {}"):
    rng, path = np.random.default_rng(1), folder / "wear.csv"
    gains = rng.gamma(40 / readings, 0.2, (units, readings)) * rng.gamma(15, 1 / 15, (units, 1))
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["unit", "hours", "wear $mm$"])
        for unit, levels in enumerate(np.insert(gains.cumsum(axis=1), 0, 0, axis=1)):
            rows.writerows(
                (name.format(unit), 250 * i, start + step * x) for i, x in enumerate(levels)
            )
    return str(path)


def test_the_fatigue_paths(run_notebook):
    results, _ = run_notebook("own_asset", resamples=10)
    assert results["loglik_linear"] == pytest.approx(529.490, abs=5e-4)
    assert results["loglik_exponential"] == pytest.approx(600.231, abs=5e-4)
    assert results["loglik"] == pytest.approx(714.123, abs=5e-4)
    assert (results["shape"], results["unit_effects"]) == ("exponential", True)
    assert results["age_T"] == pytest.approx(0.081130, abs=5e-7)
    assert list(results["rates"]) == ["run_to_failure", "age", "postponed", "threshold"]
    assert results["best_policy"] == min(results["rates"], key=results["rates"].get)


def test_without_unit_effects_the_spread_is_missed(run_notebook):
    results, _ = run_notebook("own_asset", unit_effects="false", resamples=10)
    assert results["age_T"] == pytest.approx(0.101154, abs=5e-7)
    assert "misses the spread" in results["warnings"][0]


def test_thinning_walls_with_repairs_and_awkward_names(run_notebook, tmp_path):
    data = wear_file(tmp_path, 12, 8, start=50, step=-1, name="=<b>{}</b>")
    costs = {"c_p": 800, "c_f": 6000, "c_i": 40, "c_repair": 100}
    results, _ = run_notebook("own_asset", data=data, failure_level=40, resamples=10, **costs)
    assert results["best_policy"] == "repair_limit" and 40 < results["settings"]["limit"] < 50
    assert "'=<b>" in (tmp_path / "own_asset" / "tables" / "in_service.csv").read_text()


def test_a_cheap_failure_means_never(run_notebook):
    results, _ = run_notebook("own_asset", c_f=0.9, c_i=0, resamples=10)
    assert (results["best_policy"], results["age_T"]) == ("run_to_failure", None)


@pytest.mark.parametrize(
    ("units", "readings", "level", "warning"),
    [(1, 10, 10, "one unit only"), (12, 1, 10, "two steps"), (12, 8, 2, "already failed")],
)
def test_thin_data_gets_a_warning(run_notebook, tmp_path, units, readings, level, warning):
    data = wear_file(tmp_path, units, readings)
    results, _ = run_notebook("own_asset", data=data, failure_level=level, resamples=10)
    assert warning in " ".join(results["warnings"])


def test_own_data_needs_a_failure_level(run_notebook, tmp_path):
    with pytest.raises(InputError, match="needs failure_level"):
        run_notebook("own_asset", data=wear_file(tmp_path, 3, 3))
