"""A reader's plain functions pair with the library's steps, and with each other."""

import numpy as np
import pytest
from oracles import assert_within_error
from scipy import special

import creditbook as cb
from creditbook import methods

LOANS = cb.Portfolio([3, 7, 1, 5, 2], [0.01, 1, 0.02, 0, 0.01], count=[10, 1, 30, 1, 20])
GAUSSIAN, STUDENT = cb.GaussianCopula(LOANS, 0.5), cb.StudentTCopula(LOANS, 0.5, df=5)


def shift(model, x, size, rng):
    factors = model.sample_factors(size, rng)
    factors[:, 0] += 2
    return factors, 2 - 2 * factors[:, 0]


def raise_odds(losses, p, x, rng):
    q = special.expit(special.logit(p) + 0.1 * losses)
    defaults = rng.random(p.shape) < q
    return defaults @ losses, np.log(np.where(defaults, p / q, (1 - p) / (1 - q))).sum(axis=1)


def plain(losses, p, x, rng):
    return (rng.random(p.shape) < p) @ losses, np.zeros(len(p))


LIBRARY_DEFAULTS = ["PlainDefaults", "TwistedDefaults", "SplitDefaults", "FourierDefaults"]
LIBRARY_FACTORS = [
    "OwnLaw",
    "MeanShift",
    "CrossEntropy",
    "OptimalTilt",
    "TwistedShock",
    "ParetoShock",
]
PAIRS = [(shift, getattr(methods, name)()) for name in LIBRARY_DEFAULTS]
PAIRS += [(getattr(methods, name)(), plain) for name in LIBRARY_FACTORS]


@pytest.mark.parametrize("method", [methods.TwoStep(*pair) for pair in PAIRS], ids=lambda m: m.name)
def test_a_function_with_each_of_the_librarys_steps(method):
    for measure in (cb.tail_probability, cb.tail_mean):
        found = measure(STUDENT, 22, method=method, samples=30_000, rng=1)
        assert_within_error(found, measure(STUDENT, 22).value)


def test_two_functions_get_every_measure_and_workers():
    options = {"method": methods.TwoStep(shift, raise_odds), "samples": 40_000, "rng": 1}
    found = cb.tail_probability(GAUSSIAN, [30, 40], **options)
    assert found.method == "shift + raise_odds"
    assert_within_error(found, cb.tail_probability(GAUSSIAN, [30, 40]).value)
    threaded = cb.tail_probability(GAUSSIAN, [30, 40], workers=2, **options)
    assert list(threaded.value) == list(found.value)

    low, high = cb.value_at_risk(GAUSSIAN, 0.999, **options).interval(0.9999)
    assert low <= cb.value_at_risk(GAUSSIAN, 0.999).value <= high <= low + 2
    shortfall = cb.expected_shortfall(GAUSSIAN, 0.999, **options)
    assert_within_error(shortfall, cb.expected_shortfall(GAUSSIAN, 0.999).value)
    ours, exact = (cb.risk_contributions(GAUSSIAN, 0.999, **given) for given in (options, {}))
    assert np.all(np.abs(ours["contribution"] - exact["contribution"]) <= 4 * ours["stderr"])


def test_what_the_functions_are_given():
    seen = {}

    def factor_step(model, x, size, rng):
        seen["factor"] = model, x
        return shift(model, x, size, rng)

    def default_step(losses, p, x, rng):
        seen["default"] = list(losses), x, p.shape[1]
        return plain(losses, p, x, rng)

    method = methods.TwoStep(factor_step, default_step)
    cb.tail_probability(GAUSSIAN, [25, 20], method=method, samples=5000, rng=1)
    assert seen == {"factor": (GAUSSIAN, 20), "default": ([3] * 10 + [1] * 30 + [2] * 20, 13, 60)}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda drawn, ratio: (drawn[..., None], ratio), r"spoilt returned \w+ of shape"),
        (lambda drawn, ratio: (drawn, ratio[:, None]), "spoilt returned log_ratio of shape"),
        (lambda drawn, ratio: (drawn, 0), r"spoilt returned log_ratio of shape \(\)"),
        (lambda drawn, ratio: (drawn, ratio * np.nan), "spoilt's log_ratio must not be NaN"),
        (lambda drawn, ratio: (drawn, ratio + np.inf), "spoilt's log_ratio must not be .inf"),
        (lambda drawn, ratio: (drawn - np.inf, ratio), r"spoilt's \w+ must be finite"),
        (lambda drawn, ratio: (drawn * np.nan, ratio), r"spoilt's \w+ must not be NaN"),
        (lambda drawn, ratio: drawn, "spoilt must return a pair"),
    ],
)
@pytest.mark.parametrize("step", [shift, plain])
def test_a_faulty_function_is_named(step, spoil, message):
    def spoilt(*arguments):
        return spoil(*step(*arguments))

    method = methods.TwoStep(spoilt, plain) if step is shift else methods.TwoStep(shift, spoilt)
    with pytest.raises(ValueError, match=message):
        cb.tail_probability(GAUSSIAN, 20, method=method, samples=100, rng=1)


def test_an_impossible_loss_and_wrong_arguments():
    method = methods.TwoStep(shift, lambda losses, p, x, rng: (-p[:, 0], 0 * p[:, 0]))
    with pytest.raises(ValueError, match="loss must lie between 0 and"):
        cb.tail_probability(GAUSSIAN, 20, method=method, samples=100, rng=1)
    with pytest.raises(TypeError, match=r"must take the arguments \(model, x, size, rng\)"):
        methods.TwoStep(lambda size, rng: None, plain)
    with pytest.raises(TypeError, match="plain is in the wrong place"):
        methods.TwoStep(plain, shift)


@pytest.mark.parametrize("slip", [np.negative, np.exp], ids=["upside down", "not in logs"])
def test_a_ratio_that_cannot_be_one_is_warned_of(slip):
    def slipped(model, x, size, rng):
        z = rng.normal(0.5, 1, (size, 1))
        return z, slip(0.125 - 0.5 * z[:, 0])

    with pytest.warns(cb.AccuracyWarning, match="ratios of slipped average"):
        cb.tail_probability(GAUSSIAN, 12, method=methods.TwoStep(slipped, plain), rng=1)


def test_a_few_huge_ratios_do_not_hide_the_slip():
    def not_in_logs(losses, p, x, rng):
        q = p / (p + (1 - p) * np.exp(-0.25 * losses))
        defaults = rng.random(p.shape) < q
        return defaults @ losses, np.prod(np.where(defaults, p / q, (1 - p) / (1 - q)), axis=1)

    method = methods.TwoStep(methods.MeanShift(), not_in_logs)
    with pytest.warns(cb.AccuracyWarning) as caught:
        cb.tail_probability(GAUSSIAN, 30, method=method, samples=8000, rng=1)
    assert "ratios of not_in_logs average" in str(caught[0].message)
