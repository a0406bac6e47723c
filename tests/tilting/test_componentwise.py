"""Fuh and Wang's own search, `OptimalTilt(search="newton")`."""

import numpy as np
import pytest
from oracles import assert_within_error
from scipy import optimize, special, stats

import creditbook as cb
from creditbook.methods import FourierDefaults, OptimalTilt, PlainDefaults, TwistedDefaults, TwoStep
from creditbook.papers import fuh_wang as fw
from creditbook.tilting import Gamma, Normal
from creditbook.tilting._componentwise import componentwise_search
from creditbook.tilting._exponential import Product

PAPER = {"gamma": "rate", "search": "newton", "pilot": 5000, "defensive": 0}
T_COPULA = cb.StudentTCopula(cb.Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)


def run(model, x, defaults=None, measure=cb.tail_probability, rng=1, **options):
    method = TwoStep(OptimalTilt(**PAPER | options), defaults or FourierDefaults())
    return measure(model, x, method=method, samples=10_000, rng=rng)


def searched(log_payoff, families, size=5000):
    """The parameters found, and every pilot that was drawn."""
    product, pilots = Product(families), []

    def recorded(x):
        pilots.append(x)
        return log_payoff(x)

    tilt = componentwise_search(recorded, product, size, np.random.default_rng(1))
    return product.parameters(tilt), pilots


def smooth(x):
    return special.log_ndtr(x[:, 0] + 0.5 * x[:, 1] - 2 * np.sqrt(x[:, 2]) + x[:, 3] / 4 - 2)


def test_there_is_one_pilot_and_it_has_the_original_law():
    _, (x,) = searched(smooth, [Normal(2), Gamma(2, 0.5, "rate"), Gamma(3, 1, "rate")])
    assert x.shape == (5000, 4)
    laws = [stats.norm(), stats.norm(), stats.chi2(4), stats.gamma(3)]
    assert all(stats.kstest(v, law.cdf).pvalue > 1e-4 for v, law in zip(x.T, laws, strict=True))


@pytest.mark.parametrize("normal", [("mean",), ("mean", "sd")], ids=str)
@pytest.mark.parametrize("gamma", [("rate",), ("shape",), ("shape", "rate")], ids=str)
def test_the_root_is_the_minimum_that_scipy_finds_from_the_densities(normal, gamma):
    families = [Normal(2, normal), Gamma(2, 0.5, gamma), Gamma(3, 1, gamma)]
    (z, *gammas), (x,) = searched(smooth, families)
    names = np.repeat(["mean", "sd", "shape", "rate"], 2)
    free, original = np.isin(names, normal + gamma), np.array([0, 0, 1, 1, 2, 3, 0.5, 1])

    def log_density(parameters):
        mean, sd, shape, rate = parameters.reshape(4, 2)
        normals = stats.norm.logpdf(x[:, :2], mean, sd)
        return np.sum(normals + stats.gamma.logpdf(x[:, 2:], shape, scale=1 / rate), axis=1)

    fixed = 2 * smooth(x) + log_density(original)

    def log_second_moment(values):
        parameters = original.copy()
        parameters[free] = values
        return special.logsumexp(fixed - log_density(parameters))

    bounds = [(None if name == "mean" else 0.01, None) for name in names[free]]
    best = optimize.minimize(log_second_moment, original[free], bounds=bounds, tol=1e-13)
    found = [*z["mean"], *np.sqrt(np.diag(z["cov"]))]
    found += [each[name] for name in ("shape", "rate") for each in gammas]
    assert np.array(found)[free] == pytest.approx(best.x, rel=1e-3)
    assert np.array(found)[~free] == pytest.approx(original[~free])


def test_a_large_pilot_finds_the_exact_best_shift():
    (z,), _ = searched(lambda x: np.where(x[:, 0] > 1, 0, -np.inf), Normal(), 400_000)
    best = optimize.minimize_scalar(lambda mu: mu**2 + stats.norm.logsf(1 + mu), bounds=(0, 4))
    assert z["mean"][0] == pytest.approx(best.x, abs=0.005)


@pytest.mark.parametrize(("name", "sign"), [("rate", 1), ("shape", -1)])
def test_a_step_that_would_leave_the_family_is_halved(name, sign):
    def log_payoff(x):  # a large variable needs a low rate, and a small one a low shape
        return np.where(x[:, 0] > 6 if sign > 0 else x[:, 0] < 0.2, 0, -np.inf)

    (found,), (x,) = searched(log_payoff, Gamma(2, 1, name))
    hits = x[log_payoff(x) == 0, 0]
    equations = {  # the weights are the original density over the tilted one
        "rate": lambda rate: 2 / rate - np.average(hits, weights=np.exp((rate - 1) * hits)),
        "shape": lambda k: special.digamma(k) - np.average(np.log(hits), weights=hits ** (2 - k)),
    }
    assert found[name] == pytest.approx(optimize.brentq(equations[name], 0.01, 2), rel=1e-5)


@pytest.mark.parametrize("gamma", ["rate", "shape", ("shape", "rate")], ids=str)
def test_table_6_against_the_exact_value(gamma):
    case = fw.table(6)[0]
    truth = cb.tail_probability(case.model, case.x, method="exact").value
    assert_within_error(run(case.model, case.x, gamma=gamma), truth)


@pytest.mark.parametrize(("number", "row"), [(7, 5), (8, 5), (9, 0)])
def test_a_pilot_that_sees_the_loss_gives_the_printed_reduction(number, row):
    case = fw.table(number)[row]
    estimate = run(case.model, case.x)
    assert_within_error(estimate, fw.by_quadrature(case.model, case.x))
    assert 2 / 3 < estimate.variance_reduction / float(case.printed["reduction"]) < 3 / 2


@pytest.mark.parametrize("defaults", [PlainDefaults(), TwistedDefaults()], ids=lambda s: s.name)
@pytest.mark.parametrize("defensive", [0, 0.1])
@pytest.mark.parametrize("measure", [cb.tail_probability, cb.tail_mean])
def test_it_pairs_with_other_steps_and_measures(defaults, defensive, measure):
    estimate = run(T_COPULA, 20, defaults, measure, defensive=defensive)
    assert_within_error(estimate, measure(T_COPULA, 20, method="exact").value)


def test_a_pilot_that_sees_nothing_is_an_error():
    case = fw.table(6)[4]
    with pytest.raises(ValueError, match=r"no large loss in 5,000 scenarios.*search='staged'"):
        run(case.model, case.x, PlainDefaults())


def test_a_pilot_that_sees_too_little_warns():
    case = fw.table(6)[2]
    with pytest.warns(cb.SparseTailWarning, match=r"pilot has an effective size of \d\.\d in"):
        run(case.model, case.x)


def test_a_search_that_does_not_converge_warns():
    # In so narrow a window, the shape and the rate all but undo each other.
    with pytest.warns(cb.ToleranceWarning, match="did not converge in 500 rounds"):
        searched(lambda x: np.where(np.abs(x[:, 0] - 2) < 0.02, 0, -np.inf), Gamma(2))


def test_one_hit_has_no_best_variance_and_says_so():
    with pytest.warns(cb.AccuracyWarning) as caught:
        searched(
            lambda x: np.where(x[:, 0] == x.max(), 0, -np.inf), Normal(1, ("mean", "sd")), size=64
        )
    assert {each.category for each in caught} == {cb.SparseTailWarning, cb.ToleranceWarning}


@pytest.mark.parametrize("search", ["Newton", "", None, 1])
def test_an_unknown_search_is_refused(search):
    with pytest.raises(ValueError, match=f"search must be 'staged' or 'newton', not {search!r}"):
        OptimalTilt(search=search)


def test_the_staged_search_is_the_default_and_a_seed_fixes_the_answer():
    assert OptimalTilt("mean", "rate", 5000, 0).search == "staged"
    assert run(T_COPULA, 20).value == run(T_COPULA, 20).value != run(T_COPULA, 20, rng=2).value
