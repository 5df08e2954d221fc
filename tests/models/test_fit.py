from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from reproduce.errors import InputError
from reproduce.models.fit import fit, fit_all, profile_scale
from reproduce.models.paths import Paths
from reproduce.models.process import SHAPES, GammaProcess

UNIT, CYCLES, INCHES = np.loadtxt(
    Path(__file__).parents[2] / "data" / "fatigue.csv", delimiter=",", skiprows=1, unpack=True
)
FATIGUE = Paths.from_arrays(CYCLES, INCHES, UNIT)
TIMES = np.array([0, 1, 2.5, 3, 5, 6, 8, 8.5, 10])


def draw(process, units, rng, times=TIMES):
    gains = process.draw_wear(rng, process.draw_units(rng, units)[:, None], times[:-1], times[1:])
    return np.column_stack([np.zeros(units), gains.cumsum(axis=1)])


def by_quadrature(process, paths):
    """The log-likelihood from scipy's densities, with each unit's rate summed over a fine grid."""
    rates, weights = np.ones((1, 1)), np.zeros(1)
    if process.unit_effects:
        logs, k = np.linspace(-6, 3, 901), process.unit_shape
        rates = np.exp(logs)[:, None]
        weights = stats.gamma.logpdf(rates[:, 0], k, scale=1 / k) + logs + np.log(0.01)
    total = 0
    for ages, wear in paths.wear:
        gain, law = np.diff(wear), (np.diff(process.shape_at(ages)), 0, process.scale / rates)
        flat = stats.gamma.logcdf(paths.resolution / 2, *law)
        terms = np.where(gain > 0, stats.gamma.logpdf(gain, *law), flat)
        total += special.logsumexp(terms.sum(axis=1) + weights)
    return total


@pytest.mark.parametrize("stretch", [1e-9, 1, 1e6])
def test_one_unit_at_any_time_scale(stretch):
    times = np.array([0, 1, 2.5, 3, 5, 8]) * stretch
    process = fit(Paths.from_arrays(times, [0, 0.9, 2.6, 2.9, 5.4, 7.7])).process
    assert (process.a * stretch, 1 / process.scale) == pytest.approx((11.611476, 12.063871))
    assert process.sf(10, 10 * stretch) == pytest.approx(0.328037, abs=1e-6)


@pytest.mark.parametrize("stretch", [1e-6, 1, 1e9])
def test_the_fatigue_paths_at_any_time_scale(stretch):
    paths = Paths.from_arrays(CYCLES * stretch, INCHES, UNIT)
    linear, curved, best = fit(paths), fit(paths, "exponential"), fit_all(paths)[0]
    found = (linear.process.a * stretch, linear.process.scale, linear.loglik)
    assert found == pytest.approx((364.829, 0.0155248, 529.490), rel=3e-6)
    found = (curved.process.a, curved.process.b * stretch, curved.process.scale, curved.loglik)
    assert found == pytest.approx((34.0607, 10.2782, 0.00843185, 600.231), rel=3e-6)
    assert (best.shape, best.unit_effects) == ("exponential", True)
    assert (best.loglik, best.aic) == pytest.approx((714.123, 8 - 2 * 714.123), abs=1e-3)


def test_even_steps_agree_with_scipy():
    gains = np.random.default_rng(1).gamma(0.4, 3, 200)
    shape, _, scale = stats.gamma.fit(gains, floc=0)
    process = fit(Paths.from_arrays(np.arange(1, 201), gains.cumsum(), initial_level=0)).process
    assert (process.a, process.scale) == pytest.approx((shape, scale), rel=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("effects", [False, True])
@pytest.mark.parametrize(("digits", "error"), [(12, 1e-7), (0, 12 * 1e-3)])
def test_each_model_finds_the_top_of_its_likelihood(shape, effects, digits, error):
    levels = draw(GammaProcess(1, 0.8, "power", 1.3, 3), 12, np.random.default_rng(2))
    paths = Paths.from_arrays(TIMES, levels.round(digits))
    assert (paths.steps.gain == 0).any() == (digits == 0)
    found = fit(paths, shape, effects)
    top = by_quadrature(found.process, paths)
    assert found.loglik == pytest.approx(top, abs=error)
    for name in found.intervals():
        for factor in (0.98, 1.02):
            nearby = replace(found.process, **{name: factor * getattr(found.process, name)})
            assert by_quadrature(nearby, paths) < top + 1e-6


def test_flat_steps_leave_the_mean_wear_nearly_right():
    times = np.arange(41.0)
    levels = draw(GammaProcess(0.5, 2), 200, np.random.default_rng(3), times)
    process = fit(Paths.from_arrays(times, (levels / 0.3).round() * 0.3)).process
    assert process.a * process.scale == pytest.approx(levels[:, -1].mean() / 40, rel=0.04)


def test_models_that_end_on_an_edge_say_so():
    slowing = Paths.from_arrays(range(5), [[0, 3, 5, 6, 7.5], [0, 4, 5, 6.9, 7.5]])
    plain, found = fit(slowing), fit(slowing, "exponential", True)
    assert not found.process.unit_effects
    assert (found.process.shape, len(found.notes)) == ("linear", 2)
    assert found.process.a == pytest.approx(plain.process.a, rel=1e-4)
    assert found.aic == pytest.approx(plain.aic + 4)
    assert found.intervals()["unit_shape"][1] == np.inf


@pytest.mark.parametrize(
    "truth", [GammaProcess(10, 1, "exponential", 0.15), GammaProcess(2, 1, unit_shape=8)]
)
def test_intervals_cover_the_truth_about_95_times_in_100(truth):
    rng, covered, runs = np.random.default_rng(4), Counter(), 200
    for _ in range(runs):
        found = fit(Paths.from_arrays(TIMES, draw(truth, 15, rng)), truth.shape, truth.unit_effects)
        for name, (low, high) in found.intervals().items():
            covered[name] += low <= getattr(truth, name) <= high
    assert len(covered) == 3
    assert all(0.9 <= count / runs <= 0.99 for count in covered.values())


@pytest.mark.parametrize(("shape", "effects"), [("linear", False), ("exponential", True)])
def test_a_bootstrap_replicate_is_the_fit_to_the_units_drawn(shape, effects):
    drawn = np.random.default_rng(5).choice(21, 21)
    times, levels = ([values[i] for i in drawn] for values in (FATIGUE.times, FATIGUE.levels))
    copies = np.arange(21).repeat([t.size for t in times])
    again = fit(Paths.from_arrays(np.hstack(times), np.hstack(levels), copies), shape, effects)
    replicate = fit(FATIGUE, shape, effects).resample(np.random.default_rng(5))
    for name, (low, high) in again.intervals().items():
        expected = getattr(again.process, name)
        assert getattr(replicate, name) == pytest.approx(expected, abs=0.01 * (high - low))


def test_two_readings_a_unit_support_the_plain_linear_model_alone():
    levels = draw(GammaProcess(2, 1), 20, np.random.default_rng(6), np.array([0.0, 5]))
    (only,) = fit_all(Paths.from_arrays([0, 5], levels))
    assert (only.shape, only.unit_effects, len(only.notes)) == ("linear", False, 5)


def test_a_single_path_has_no_unit_effects_and_no_bootstrap():
    fits = fit_all(Paths.from_arrays(FATIGUE.times[0], FATIGUE.levels[0]))
    assert [found.unit_effects for found in fits] == [False] * 3
    with pytest.raises(InputError, match="two or more units"):
        fits[0].resample(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("levels", "model"),
    [
        (0.1 * TIMES, ("auto", "auto")),
        (TIMES**2, ("power", False)),
        (np.expm1(TIMES / 5), ("exponential", False)),
        (np.outer([1, 2, 4], TIMES), ("linear", True)),
    ],
)
def test_readings_without_scatter_have_no_estimate(levels, model):
    with pytest.raises(InputError, match="no finite estimate"):
        fit_all(Paths.from_arrays(TIMES, levels), *model)


def test_profile_scale_agrees_with_scipy():
    shapes, gains = [0.5, 2, 300], [0.1, 5, 700]
    scale, loglik = profile_scale(shapes, gains)
    values = [stats.gamma.logpdf(gains, shapes, scale=scale * f).sum() for f in (0.999, 1, 1.001)]
    assert loglik == pytest.approx(values[1])
    assert np.argmax(values) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fit(FATIGUE, "cubic"), "shape must be"),
        (lambda: fit(FATIGUE, "linear", "auto"), "true or false"),
        (lambda: fit(FATIGUE).intervals(95), "confidence"),
        (lambda: fit(Paths.from_arrays([0, 1], [0, 1])), "2 or more steps"),
        (lambda: profile_scale([1, 2], [1, 0]), "above 0"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
