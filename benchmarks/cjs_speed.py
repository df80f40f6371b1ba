"""The CJS kernel against plain PyTensor, JAX and NumPyro, as ratios from one run.

The study is simulated: 2,000 animals by 32 occasions, with a covariate that changes over time on
both phi and p. JAX and NumPyro come with `pip install '.[benchmarks]'`.
"""

import os
import subprocess
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import bayes_resight as br
from bayes_resight.capture.simulators.open_population import covariate_study

OCCASIONS = 32
TRUTH = np.array([1.8, 0.4, -0.7, 0.6])  # The intercept and slope of phi, then those of p.


def study(animals: int) -> br.Histories:
    return covariate_study(np.random.default_rng(0), animals, OCCASIONS)


def seconds(call: Callable[[], object], number: int = 1) -> float:
    """The best time of one call, after a first call that may compile."""
    call()
    return min(timeit.repeat(call, number=number, repeat=5)) / number


def array_likelihood(xp: Any, scan: Callable[..., Any], data: br.Histories, beta: Any) -> Any:
    """The same likelihood in whole-array operations, with a scan for χ. `xp` is the library."""
    x, steps = data.covariates["x"].values.T, np.arange(OCCASIONS - 1)[:, None]
    phi = 1 / (1 + xp.exp(-(beta[0] + beta[1] * x[:-1])))
    p = 1 / (1 + xp.exp(-(beta[2] + beta[3] * x[1:])))
    known = (steps >= data.first) & (steps < data.last)
    seen = xp.log(phi * xp.where(data.captures.T[1:], p, 1 - p))
    after_last = steps >= data.last
    chi = scan(phi[::-1], p[::-1], after_last[::-1].copy(), np.ones(data.animals))
    return (seen * known).sum() + xp.log(chi).sum()


def with_pytensor(data: br.Histories) -> Callable[[Any], Any]:
    import pytensor
    import pytensor.tensor as pt

    def step(phi: Any, p: Any, after: Any, chi: Any) -> Any:
        return pt.where(after, 1 - phi + phi * (1 - p) * chi, chi)

    def scan(phi: Any, p: Any, after: Any, start: Any) -> Any:
        inputs = [phi, p, pt.as_tensor(after)]
        return pytensor.scan(step, inputs, [pt.as_tensor(start)], return_updates=False)[-1]

    beta = pt.dvector()
    logp = array_likelihood(pt, scan, data, beta)
    return pytensor.function([beta], [logp, pt.grad(logp, beta)], mode="NUMBA", trust_input=True)


def jax_likelihood(data: br.Histories) -> Callable[[Any], Any]:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def step(chi: Any, inputs: Any) -> Any:
        phi, p, after = inputs
        return jnp.where(after, 1 - phi + phi * (1 - p) * chi, chi), None

    def scan(phi: Any, p: Any, after: Any, start: Any) -> Any:
        return jax.lax.scan(step, start, (phi, p, after))[0]

    return lambda beta: array_likelihood(jnp, scan, data, beta)


def plain_form(data: br.Histories) -> Callable[[], Any]:
    """The package's own definition of the likelihood, with its gradient, compiled by Numba."""
    import pytensor
    import pytensor.tensor as pt

    model = br.models.CormackJollySeber(data, phi="~x", p="~x")
    design, vector = model.design, pt.dvector()
    captures = pt.as_tensor(data.captures[design.rows].astype(np.int8))
    logp = model._process.logp_of(vector, captures, np.arange(len(design.rows))) @ design.weights
    function = pytensor.function([vector], [logp, pt.grad(logp, vector)], mode="NUMBA")
    values = np.full(model._predictors.cell_designs["p"].shape[1], 0.5)
    return lambda: function(values)


def gradients(data: br.Histories) -> None:
    """One log-density with its gradient, in each implementation."""
    import jax

    from bayes_resight.capture.open.design import CjsDesign
    from bayes_resight.inference import compiled_density

    design = CjsDesign(data, phi="~x", p="~x")
    centred = np.linalg.solve(design.to_user.toarray(), TRUTH)
    model = br.models.CormackJollySeber(data, phi="~x", p="~x").build()
    density = compiled_density.compile_density(model, bounds=np.array([0, 2, 4]))
    plain = with_pytensor(data)
    jitted = jax.jit(jax.value_and_grad(jax_likelihood(data)))
    value = design.log_likelihood(centred, design.weights)[0]
    assert np.allclose([plain(TRUTH)[0], jitted(TRUTH)[0]], value)
    times = {
        "the kernel": seconds(lambda: design.log_likelihood(centred, design.weights), number=500),
        "the whole PyMC model": seconds(lambda: density(TRUTH), number=500),
        "plain PyTensor": seconds(lambda: plain(TRUTH), number=50),
        "the model's plain form": seconds(plain_form(data), number=50),
        "JAX": seconds(lambda: jax.block_until_ready(jitted(TRUTH)), number=100),
    }
    for name, taken in times.items():
        ratio = taken / times["the whole PyMC model"]
        print(f"log-density and gradient, {name:22} {1000 * taken:7.3f} ms {ratio:6.1f}x")


def effective_samples(data: br.Histories) -> None:
    """The least bulk ESS of the four coefficients, over the time of a second, whole fit."""
    import arviz as az
    import jax
    import numpyro

    likelihood = jax_likelihood(data)

    def numpyro_model() -> None:
        beta = numpyro.sample("beta", numpyro.distributions.Normal(0, 1.7).expand([len(TRUTH)]))
        numpyro.factor("histories", likelihood(beta))

    sampler = numpyro.infer.MCMC(
        numpyro.infer.NUTS(numpyro_model, dense_mass=True),
        num_warmup=500,
        num_samples=2000,
        num_chains=4,
        progress_bar=False,
    )

    def theirs() -> Any:
        sampler.run(jax.random.PRNGKey(0))
        return np.asarray(sampler.get_samples(group_by_chain=True)["beta"])

    def ours() -> Any:
        model = br.models.CormackJollySeber(data, phi="~x", p="~x")
        fit = model.fit(predictive=False, random_seed=0)
        return np.dstack([fit.idata["posterior"][f"{name}_coefficients"] for name in ("phi", "p")])

    for name, sample in ("bayes-cjs, with N and its check", ours), ("NumPyro", theirs):
        sample()
        start = time.perf_counter()
        draws = sample()
        taken = time.perf_counter() - start
        least = min(float(az.ess(draws[..., column])) for column in range(len(TRUTH)))
        print(f"{name:48} {taken:7.1f} s {least / taken:8.0f} effective samples a second")


def seconds_to_fit(data: br.Histories, p: str) -> float:
    def fit() -> None:
        # A fresh copy, so that nothing is remembered from the fit before.
        covariates = {"x": data.covariates["x"].values}
        copy = br.Histories.from_arrays(data.captures, covariates=covariates)
        br.classical.cjs(copy, phi="~x", p=p)

    return seconds(fit)


def maximum_likelihood(data: br.Histories) -> None:
    """Whole fits, with more coefficients and with more animals."""
    small = seconds_to_fit(data, "~x")
    print(f"{'cjs, 4 coefficients':48} {small:7.3f} s")
    print(f"{'cjs, 34 coefficients':48} {seconds_to_fit(data, '~time + x'):7.3f} s")
    larger = seconds_to_fit(study(20_000), "~x")
    print(f"{'cjs, 4 coefficients, 20,000 animals':48} {larger:7.3f} s {larger / small:6.1f}x")

    # A process of its own, so that its peak memory is its own.
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, __file__, "largest"])
    _, _, usage = os.wait4(process.pid, 0)
    taken = time.perf_counter() - start
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"cjs, 34 coefficients, 100,000 animals, a process {taken:7.1f} s {megabytes:6.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.ResightWarning)
    if sys.argv[1:] == ["largest"]:
        br.classical.cjs(study(100_000), phi="~x", p="~time + x")
    else:
        os.environ["XLA_FLAGS"] = "--xla_force_host_platform_device_count=4"
        for part in maximum_likelihood, gradients, effective_samples:
            part(study(2000))
