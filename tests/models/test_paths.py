from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reproduce.errors import InputError
from reproduce.models.paths import Paths

NAN = float("nan")


def said(paths):
    return " ".join(paths.notes)


def test_readings_in_any_order_are_sorted_by_unit():
    paths = Paths.from_arrays([2, 0, 0, 1, 3], [5, 1, 1, 2, 7], ["b", "a", "b", "a", "b"])
    assert paths.names == ("b", "a")
    assert [t.tolist() for t in paths.times] == [[0, 2, 3], [0, 1]]
    assert [x.tolist() for x in paths.levels] == [[1, 5, 7], [1, 2]]
    assert [w.tolist() for _, w in paths.wear] == [[0, 4, 6], [0, 1]]
    assert paths.notes == ()


def test_a_matrix_has_one_row_a_unit_and_may_have_gaps():
    paths = Paths.from_arrays([0, 1, 2], [[0, NAN, 3], [0, 1, NAN]])
    assert np.array(paths.steps).tolist() == [[0, 1], [0, 0], [2, 1], [3, 1]]


def test_paths_neither_change_nor_share_the_callers_arrays():
    level = np.array([0.0, 1, 3])
    paths = Paths.from_arrays([0, 1, 2], level)
    level[1] = 2
    assert paths.levels[0][1] == 1
    with pytest.raises(ValueError, match="read-only"):
        paths.levels[0][1] = 2


def test_downward_wear_converts_both_ways():
    paths = Paths.from_arrays([0, 1, 2], [10, 9, 7.5])
    assert paths.downward
    assert paths.steps.gain.tolist() == [1, 1.5]
    assert (paths.wear_limit(4), paths.to_wear(9), paths.to_level(6)) == (6, 1, 4)
    with pytest.raises(InputError, match="failure_level must be below"):
        paths.wear_limit(12)


def test_each_unit_counts_from_its_own_reading_at_time_0():
    levels = [[1.0, 2, 3], [1.5, 2, 4], [NAN, 2, 3]]
    paths = Paths.from_arrays([0, 1, 2], levels)
    assert paths.starts.tolist() == [1, 1.5, 1.25]
    assert Paths.from_arrays([0, 1, 2], levels, initial_level=0.5).starts.tolist() == [1, 1.5, 0.5]
    assert "run from 1 to 1.5" in said(paths)


def test_without_time_0_wear_starts_from_0():
    paths = Paths.from_arrays([2, 5, 50, 500], [3, 4, 6, 10])
    assert paths.steps.gain.tolist() == [3, 1, 2, 4]
    assert "ten times faster" in said(paths)
    assert Paths.from_arrays([1, 2], [-1, -3]).steps.gain.tolist() == [1, 2]
    assert "ten times slower" in said(Paths.from_arrays([2020, 2021, 2022], [0, 1, 3]))


@pytest.mark.parametrize(("levels", "new"), [([50.1, 50.3, 50.4], 50), ([9.9, 9.7, 9.6], 10)])
def test_readings_that_plainly_did_not_start_at_0_need_initial_level(levels, new):
    with pytest.raises(InputError, match="set initial_level"):
        Paths.from_arrays([1, 2, 3], levels)
    paths = Paths.from_arrays([1, 2, 3], levels, initial_level=new)
    assert paths.steps.gain == pytest.approx([0.1, 0.2, 0.1])


def test_a_flat_step_is_kept_even_through_rounding_error():
    paths = Paths.from_arrays(range(5), [0, 0.1 + 0.2, 0.3, 0.5, 1])
    assert paths.steps.gain[1] == 0
    assert paths.resolution == pytest.approx(0.2)
    assert paths.set_aside == ()
    assert "1 of 4 steps" in said(paths)
    assert "coarse" in said(Paths.from_arrays(range(5), [0, 0, 1, 1, 2]))


@pytest.mark.parametrize(
    ("levels", "aside"),
    [
        ([0, 1, 2, 1.9, 4, 5], (3, 1.9)),
        ([0, 1, 20, 3, 4, 5], (2, 20)),
        ([0, -1, 2, 3, 4, 5], (1, -1)),
    ],
)
def test_a_stray_reading_is_set_aside_and_listed(levels, aside):
    paths = Paths.from_arrays(range(6), levels)
    assert paths.set_aside == (("1", *aside),)
    assert paths.levels[0].tolist() == levels
    assert paths.steps.gain.sum() == 5
    assert f"at time {aside[0]} ({aside[1]})" in said(paths)


@given(st.lists(st.integers(0, 5), min_size=2, max_size=7))
def test_no_more_readings_are_set_aside_than_must_be(noisy):
    steady = list(range(100))
    unit = [0] * 100 + [1] * (len(noisy) + 1)
    paths = Paths.from_arrays([*steady, *range(len(noisy) + 1)], [*steady, 0, *noisy], unit)
    sizes = range(len(noisy) + 1)
    longest = max(n for n in sizes for run in combinations(noisy, n) if list(run) == sorted(run))
    assert len(paths.set_aside) == len(noisy) - longest
    assert (paths.steps.gain >= 0).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((range(9), [0, 2, 1, 4, 3, 6, 5, 8, 9]), "gamma process .* does not fit such data"),
        (([0, 1, 1], [0, 1, 2]), "two readings at time 1"),
        (([-1, 1], [0, 1]), "age of 0 or more"),
        (([0, NAN], [0, 1]), "age of 0 or more"),
        (([0, 1], [0, np.inf]), "below 1e100"),
        (([0, 1], [3, 3]), "no wear"),
        (([0], [3]), "no wear"),
        (([], []), "no readings"),
        (([0, 1], [0, 1, 2]), "one entry for each"),
        ((["a", "b"], [0, 1]), "must be numbers"),
    ],
)
def test_bad_readings_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Paths.from_arrays(*arguments)


def test_an_exact_repeat_counts_once():
    paths = Paths.from_arrays([0, 1, 1, 2], [0, 1, 1, 3])
    assert paths.steps.gain.tolist() == [1, 2]
    assert "repeats" in said(paths)
