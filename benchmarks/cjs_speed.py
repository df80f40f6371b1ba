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

TRUTH = np.array([1.8, 0.4, -0.7, 0.6])


def study(animals: int) -> br.Histories:
    return covariate_study(np.random.default_rng(0), animals, 32)


def seconds(call: Callable[[], object], number: int = 1) -> float:
    call()
    return min(timeit.repeat(call, number=number, repeat=5)) / number


def array_likelihood(xp: Any, scan: Callable[..., Any], data: br.Histories, beta: Any) -> Any:
    """The same likelihood in whole-array operations, with a scan for χ."""
    x, steps = data.covariates["x"].values.T, np.arange(31)[:, None]
    phi = 1 / (1 + xp.exp(-(beta[0] + beta[1] * x[:-1])))
    p = 1 / (1 + xp.exp(-(beta[2] + beta[3] * x[1:])))
    known = (steps >= data.first) & (steps < data.last)
    seen = xp.log(phi * xp.where(data.captures.T[1:], p, 1 - p))
    chi = scan(phi[::-1], p[::-1], (steps >= data.last)[::-1].copy(), np.ones(data.animals))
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


def gradients(data: br.Histories) -> None:
    import jax

    from bayes_resight.capture.open.design import CjsDesign
    from bayes_resight.inference import nuts

    design = CjsDesign(data, "~x", "~x")
    centred = np.linalg.solve(design.to_user.toarray(), TRUTH)
    model = br.models.CormackJollySeber(data, "~x", "~x").build()
    density = nuts.compile_density(model, None, np.array([0, 2, 4]))
    plain, jitted = with_pytensor(data), jax.jit(jax.value_and_grad(jax_likelihood(data)))
    value = design.log_likelihood(centred, design.weights)[0]
    assert np.allclose([plain(TRUTH)[0], jitted(TRUTH)[0]], value)
    times = {
        "the kernel": seconds(lambda: design.log_likelihood(centred, design.weights), 500),
        "the whole PyMC model": seconds(lambda: density(TRUTH), 500),
        "plain PyTensor": seconds(lambda: plain(TRUTH), 50),
        "JAX": seconds(lambda: jax.block_until_ready(jitted(TRUTH)), 100),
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
        beta = numpyro.sample("beta", numpyro.distributions.Normal(0, 1.7).expand([4]))
        numpyro.factor("histories", likelihood(beta))

    sampler = numpyro.infer.MCMC(
        numpyro.infer.NUTS(numpyro_model, dense_mass=True),
        num_warmup=500, num_samples=2000, num_chains=4, progress_bar=False,
    )  # fmt: skip

    def theirs() -> Any:
        sampler.run(jax.random.PRNGKey(0))
        return np.asarray(sampler.get_samples(group_by_chain=True)["beta"])

    def ours() -> Any:
        fit = br.models.CormackJollySeber(data, "~x", "~x").fit(predictive=False, random_seed=0)
        return np.dstack([fit.idata["posterior"][f"{name}_coefficients"] for name in ("phi", "p")])

    for name, sample in ("bayes-cjs, with N and its check", ours), ("NumPyro", theirs):
        sample()
        start = time.perf_counter()
        draws = sample()
        taken = time.perf_counter() - start
        least = min(float(az.ess(draws[..., column])) for column in range(4))
        print(f"{name:48} {taken:7.1f} s {least / taken:8.0f} effective samples a second")


def maximum_likelihood(data: br.Histories) -> None:
    def fit(data: br.Histories, p: str) -> float:
        # A fresh copy, so that nothing is remembered from the fit before.
        arrays = data.captures, data.covariates["x"].values
        return seconds(
            lambda: br.classical.cjs(
                br.Histories.from_arrays(arrays[0], covariates={"x": arrays[1]}), phi="~x", p=p
            )
        )

    small = fit(data, "~x")
    print(f"cjs, 4 coefficients                              {small:7.3f} s")
    print(f"cjs, 34 coefficients                             {fit(data, '~time + x'):7.3f} s")
    larger = fit(study(20_000), "~x")
    print(
        f"cjs, 4 coefficients, 20,000 animals              {larger:7.3f} s {larger / small:6.1f}x"
    )
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, __file__, "largest"])
    memory = os.wait4(process.pid, 0)[2].ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    taken = time.perf_counter() - start
    print(f"cjs, 34 coefficients, 100,000 animals, a process {taken:7.1f} s {memory:6.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.ResightWarning)
    if sys.argv[1:] == ["largest"]:
        br.classical.cjs(study(100_000), phi="~x", p="~time + x")
    else:
        os.environ["XLA_FLAGS"] = "--xla_force_host_platform_device_count=4"
        for part in maximum_likelihood, gradients, effective_samples:
            part(study(2000))
