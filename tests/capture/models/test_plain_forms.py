"""The plain PyTensor likelihoods define the models. The kernels must give the same numbers."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special

import bayes_resight as br
from bayes_resight.capture.simulators.open_population import covariate_study
from bayes_resight.inference.graphs import PYTHON, draw_from_priors
from bayes_resight.models import ClosedCapture, CormackJollySeber, RobustDesign


def awkward(seed, occasions, **layout):
    """Random histories with losses, a missed survey, groups, and measurements that change."""
    rng = np.random.default_rng(seed)
    surveyed = np.arange(occasions) != 1
    captures = (rng.random((40, occasions)) < 0.4) & surveyed
    captures = captures[captures.any(axis=1)]
    animals = len(captures)
    return br.Histories.from_arrays(
        captures,
        freq=rng.integers(1, 3, animals),
        lost=rng.random(animals) < 0.2,
        surveyed=surveyed,
        covariates={
            "sex": rng.choice(["F", "M"], animals),
            "mass": rng.normal(50, 5, animals),
            "x": rng.normal(size=captures.shape),
        },
        **layout,
    )


def closed(seed, p, **options):
    return ClosedCapture(awkward(seed, 6), p, **options)


def robust(seed, phi, p, **options):
    data = awkward(seed, 8, primaries=[3, 1, 2, 2], intervals=[1, 0.5, 2])
    return RobustDesign(data, phi, p, **options)


def cjs(seed, phi, p, **options):
    return CormackJollySeber(awkward(seed, 6, intervals=[1, 2, 0.5, 1, 3]), phi, p, **options)


CASES = {
    "cjs": lambda seed: cjs(seed, "~1", "~1"),
    "cjs with covariates": lambda seed: cjs(seed, "~sex * mass + tsm", "~time + x"),
    "cjs with year effects": lambda seed: cjs(seed, "~x", "~sex", year_effects=["phi", "p"]),
    "uneven": lambda seed: br.models.UnevenCapture(awkward(seed, 6), "~sex"),
    "superpopulation": lambda seed: br.models.Superpopulation(
        awkward(seed, 5, intervals=[1, 2, 0.5, 1]), "~mass", "~1", "~sex * Time"
    ),
    "robust superpopulation": lambda seed: br.models.Superpopulation(
        awkward(seed, 7, primaries=[3, 2, 2]), p="~x"
    ),
    "closed": lambda seed: closed(seed, "~time + c + mass"),
    "closed, alike": lambda seed: closed(seed, "~1", heterogeneity=False),
    "closed, skewed": lambda seed: closed(seed, "~c * sex", mixing="skewed"),
    "robust": lambda seed: robust(seed, "~time + mass", "~session + c + x", emigration="markov"),
    "robust, groups": lambda seed: robust(
        seed, "~sex", "~1", emigration="random", mixing="two-class"
    ),
}


def prior_draws(built, seed, draws=3):
    names = [variable.name for variable in built.unobserved_RVs]
    return draw_from_priors(built, draws, seed, var_names=names)["prior"].to_dataset()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.thorough)])
def test_the_kernel_has_the_plain_values_and_gradient(case, seed):
    model = CASES[case](seed)
    process, design, vector = model._process, model.design, pt.dvector()
    captures = pt.as_tensor(design.histories.captures[design.rows].astype(np.int8))
    logp = process.logp_of(vector, captures, np.arange(len(design.rows)))
    plain = pytensor.function([vector], [logp, pt.grad(logp @ design.weights, vector)], mode=PYTHON)
    for values in model._vectors(prior_draws(model.build(), seed))[0]:
        _, gradient, of_rows = process.kernel(values.copy(), design.weights, *process.layout)
        expected, slopes = plain(values)
        # Both grids leave out a mass of 1e-12. Only in the long tail can a history rest on that.
        left_out = 1e-12 if "skewed" in case else 0
        assert np.exp(of_rows) == pytest.approx(np.exp(expected), rel=1e-5, abs=left_out)
        if not isinstance(model, CormackJollySeber):  # Only steps that keep the shares' sums count.
            shares = (design.class_groups.max() + 1) * design.n_periods
            for each in gradient, slopes:
                by_group = each[-shares:].reshape(-1, design.n_periods)
                by_group -= by_group.mean(axis=1, keepdims=True)
        assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("case", ["cjs with covariates", "closed, alike"])
def test_the_named_rates_give_the_likelihood_of_the_formulas(case):
    """The classical fits go from coefficients to animals directly, and know nothing of `p`."""
    model = CASES[case](0)
    built, design = model.build(), model.design
    rng = np.random.default_rng(0)
    point = {name: rng.normal(size=each.shape) for name, each in built.initial_point().items()}
    reported = [built[f"{rate}_coefficients"] for rate in design.submodels]
    coefficients = built.compile_fn(built.replace_rvs_by_values(reported), mode=PYTHON)(point)
    centred = np.linalg.solve(design.to_user.toarray(), np.concatenate(coefficients))
    expected, _, _ = design.log_likelihood(centred, design.weights)
    assert built.compile_logp(built.observed_RVs, mode=PYTHON)(point) == pytest.approx(expected)


@pytest.mark.parametrize("case", ["cjs with covariates", "closed", "robust, groups"])
def test_second_derivatives_are_the_slopes_of_the_kernels_gradient(case):
    built = CASES[case](0).build()
    point, rng = built.initial_point(), np.random.default_rng(0)
    step = {name: rng.normal(size=each.shape) for name, each in point.items()}
    gradient = built.dlogp()
    along = gradient @ np.concatenate([np.ravel(each) for each in step.values()])
    curvature = pt.concatenate([each.ravel() for each in pt.grad(along, built.value_vars)])
    slopes = built.compile_fn(gradient, inputs=built.value_vars, mode=PYTHON)
    above, below = (
        slopes({name: point[name] + h * step[name] for name in point}) for h in (1e-5, -1e-5)
    )
    found = built.compile_fn(curvature, inputs=built.value_vars, mode=PYTHON)(point)
    assert found == pytest.approx((above - below) / 2e-5, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    "case", ["closed", pytest.param("robust, groups", marks=pytest.mark.thorough)]
)
def test_jax_has_the_kernels_density(case):
    import jax
    from pymc.sampling.jax import get_jaxified_logp

    built = CASES[case](0).build()
    point = built.initial_point()
    value, slopes = jax.jit(jax.value_and_grad(get_jaxified_logp(built)))(list(point.values()))
    assert float(value) == pytest.approx(built.compile_logp(mode=PYTHON)(point), abs=1e-4)
    expected = built.compile_dlogp(mode=PYTHON)(point)
    assert np.hstack(slopes) == pytest.approx(expected, abs=1e-3)


@pytest.fixture(scope="module")
def study():
    return covariate_study(np.random.default_rng(3), 300, 6)


@pytest.mark.thorough
def test_numpyro_gives_the_abundance_of_maximum_likelihood(study):
    model = CormackJollySeber(study, "~x", "~x")
    options = {"tune": 300, "chains": 1, "random_seed": 1, "quiet": True}
    draws = pm.sample(500, nuts_sampler="numpyro", model=model.build(), **options)
    found = model.summarise(draws, random_seed=1)
    classic = br.classical.cjs(study, phi="~x", p="~x")
    for key in ("phi:x", "p:x", ("N", 4)):
        assert found[key].estimate == pytest.approx(classic[key].estimate, abs=classic[key].se / 3)


def test_a_rate_that_is_replaced_sets_the_likelihood_and_the_abundance(study):
    model, chances = CormackJollySeber(study, p="~time"), np.array([0.2, 0.3, 0.4, 0.5, 0.6])
    fixed = pm.do(model.build(), {"p": chances, "phi": 0.8})
    coefficients = special.logit(np.append([0.8], chances))
    by_formula = CormackJollySeber(study, p="~0 + time").design
    expected, _, _ = by_formula.log_likelihood(coefficients, by_formula.weights)
    logp = fixed.compile_logp(fixed.observed_RVs, mode=PYTHON)(fixed.initial_point())
    assert logp == pytest.approx(expected)

    draws = prior_draws(model.build(), seed=0, draws=2000)
    draws["p"][:] = chances
    found = model.summarise(draws, predictive=False, random_seed=1)
    mean = found.idata["posterior"]["N"].mean(("chain", "draw")).to_numpy()
    assert mean == pytest.approx(study.counts.caught[1:] / chances, rel=0.015)
    coefficient_rows = [row.parameter for row in found.estimates if ":" in row.parameter]
    assert coefficient_rows == ["phi:Intercept"]
