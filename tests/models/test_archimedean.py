from functools import cache

import mpmath
import numpy as np
import pytest
from oracles import assert_within_error
from scipy import special, stats

import creditbook as cb

USUAL = [cb.Gumbel(1.5), cb.Joe(1.5), cb.Clayton(0.7), cb.Frank(4)]
EXTREME = [
    *(family(alpha) for family in (cb.Gumbel, cb.Joe) for alpha in (1, 1.0001, 63, 200)),
    *(family(theta) for family in (cb.Clayton, cb.Frank) for theta in (1e-8, 200)),
]
LOSS, PD = np.array([1, 2, 2, 3, 5, 6, 8]), np.array([0.2, 0.01, 0.05, 0.1, 0.03, 0.02, 0.04])
both_tails = pytest.mark.parametrize("tail", ["upper", "lower"])


def formulas(family):
    """The generator and its inverse, straight from their definitions."""
    a, exp, log = mpmath.mpf(family._parameter), mpmath.exp, mpmath.log
    return {
        cb.Gumbel: (lambda u: (-log(u)) ** a, lambda s: exp(-(s ** (1 / a)))),
        cb.Joe: (
            lambda u: -mpmath.log1p(-((1 - u) ** a)),
            lambda s: 1 - (-mpmath.expm1(-s)) ** (1 / a),
        ),
        cb.Clayton: (lambda u: u**-a - 1, lambda s: (1 + s) ** (-1 / a)),
        cb.Frank: (
            lambda u: -log((exp(-a * u) - 1) / (exp(-a) - 1)),
            lambda s: -log(1 + exp(-s) * (exp(-a) - 1)) / a,
        ),
    }[type(family)]


@cache
def true_pmf(family, tail):
    """By inclusion and exclusion on the copula itself: no frailty is involved."""
    with mpmath.workdps(200):
        generator, inverse = formulas(family)
        terms = [generator(1 - mpmath.mpf(p) if tail == "upper" else mpmath.mpf(p)) for p in PD]
        members = np.array(list(np.ndindex((2,) * len(PD))))  # those whose uniform is low
        mass = np.array([inverse(mpmath.fdot(terms, low.tolist())) for low in members])
        mass = mass.reshape((2,) * len(PD))
        for axis in range(len(PD)):
            anywhere, low = np.moveaxis(mass, axis, 0)
            anywhere -= low
    defaults = 1 - members if tail == "upper" else members
    return np.bincount(defaults @ LOSS, mass.ravel().astype(float))


@pytest.mark.parametrize("family", USUAL + EXTREME, ids=str)
def test_generators_keep_their_digits(family):
    for u in (0.05, 0.5, 0.9, 1 - 1e-12):
        with mpmath.workdps(200):
            truth = float(formulas(family)[0](mpmath.mpf(u)))
        assert family.generator(u) == pytest.approx(truth, rel=1e-12, abs=1e-307)


@both_tails
@pytest.mark.parametrize("family", USUAL + EXTREME, ids=str)
def test_exact_against_the_copula(family, tail):
    model = cb.ArchimedeanCopula(cb.Portfolio(LOSS, PD), family, tail=tail)
    pmf = true_pmf(family, tail)
    for x in (0, 12, 26):
        estimate = cb.tail_probability(model, x, method="exact")
        assert estimate.value == pytest.approx(pmf[x + 1 :].sum(), rel=1e-7, abs=0)
    np.testing.assert_allclose(cb.loss_distribution(model).pmf, pmf, rtol=1e-6, atol=1e-10)


@both_tails
@pytest.mark.parametrize("family", USUAL + EXTREME, ids=str)
def test_default_rates_equal_pd(family, tail):
    pd = np.array([0, 1e-12, 0.01, 0.6, 1 - 1e-12, 1])
    for one in pd[1:-1]:
        model = cb.ArchimedeanCopula(cb.Portfolio(1, one), family, tail=tail)
        assert cb.tail_probability(model, 0).value == pytest.approx(one, rel=1e-7, abs=0)
    model = cb.ArchimedeanCopula(cb.Portfolio(1, pd), family, tail=tail)
    p = special.expit(model.log_odds(model.sample_factors(100_000, np.random.default_rng(1))))
    assert np.all(np.abs(p.mean(axis=0) - pd) <= 4 * stats.sem(p) + 1e-5)


@both_tails
@pytest.mark.parametrize("method", ["crude", "glasserman-li", "hazard-twist", "conditional"])
@pytest.mark.parametrize("family", USUAL + EXTREME, ids=str)
def test_samplers_against_the_copula(family, method, tail):
    model = cb.ArchimedeanCopula(cb.Portfolio(LOSS, PD), family, tail=tail)
    options = {"method": method, "samples": 30_000, "rng": 1}
    if (
        method == "hazard-twist"
        and tail == "lower"
        and model.shock.discrete
        and family._parameter != 1
    ):
        with pytest.raises(ValueError, match="no tail to make heavier"):
            cb.tail_probability(model, 8, **options)
        return
    beyond = true_pmf(family, tail)[9:]
    assert_within_error(cb.tail_probability(model, 8, **options), beyond.sum(), 1e-12)
    mean = beyond @ np.arange(9, 28) / beyond.sum()
    assert_within_error(cb.tail_mean(model, 8, **options), mean, 1e-9)


@pytest.mark.parametrize("family", [cb.Joe(1.5), cb.Frank(9)], ids=str)
def test_a_whole_numbered_frailty_on_a_million_loans(family):
    """The conditional tail is then nearly a step, between two values of the frailty."""
    model, k = cb.ArchimedeanCopula(cb.Portfolio(1, 0.01, count=10**6), family), np.arange(1, 10**4)
    if isinstance(family, cb.Joe):
        mass = -np.diff(np.cumprod(np.append(1, 1 - 1 / (1.5 * k))))
    else:
        mass = stats.logser.pmf(k, -np.expm1(-9))
    x = 300_000 if isinstance(family, cb.Joe) else 30_000
    truth = 1 - mass @ stats.binom.cdf(x, 10**6, -np.expm1(-k * family.generator(0.99)))
    assert cb.tail_probability(model, x).value == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize(
    ("family", "tail"),
    [(cb.Clayton(2), "upper"), (cb.Frank(2), "upper"), (cb.Joe(1), "upper"), (cb.Joe(2), "lower")],
    ids=str,
)
def test_the_asymptote_needs_regular_variation(family, tail):
    model = cb.ArchimedeanCopula(cb.Portfolio(LOSS, PD), family, tail=tail)
    with pytest.raises(ValueError, match=r"regularly varying.*These do: 'auto', 'exact'"):
        cb.tail_probability(model, 8, method="asymptotic")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cb.Gumbel(0.9), "at least 1"),
        (lambda: cb.Joe(np.nan), "alpha must be"),
        (lambda: cb.Clayton(0), "theta must be"),
        (lambda: cb.Frank(-2), "theta must be"),
        (lambda: cb.Frank(2).generator(1.5), r"in \[0, 1\]"),
        (lambda: cb.ArchimedeanCopula(cb.Portfolio(1, 0.1), cb.Joe(2), tail="up"), "tail must"),
        (lambda: cb.ArchimedeanCopula(cb.Portfolio(1, 0.1), "gumbel"), "family must"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
