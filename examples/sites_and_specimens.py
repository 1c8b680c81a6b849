"""The best split of a budget between sites and specimens, found by gradient and confirmed by `design_power`."""

import jax
import jax.numpy as jnp

import jaxsphere as js

BUDGET, COST_OF_SITE, COST_OF_SPECIMEN = 144, 8, 1  # for each of two groups
KAPPA_OF_SITES, KAPPA_OF_SPECIMENS, POLES = 100, 50, js.poles_apart(9)


def sites(specimens):
    return BUDGET / (COST_OF_SITE + COST_OF_SPECIMEN * specimens)


def power(log_specimens):
    """By theory, which takes real sizes. A site's mean has the variance of sites plus that of its specimens' mean."""
    specimens = jnp.exp(log_specimens)
    site_means = js.FvML(1 / (1 / KAPPA_OF_SITES + 1 / (specimens * KAPPA_OF_SPECIMENS)))
    return js.asymptotic_power(site_means, jnp.full(2, sites(specimens)), POLES)


def simulated_power(specimens, n_replications):
    rows, of_sites = js.FvML(KAPPA_OF_SPECIMENS), js.FvML(KAPPA_OF_SITES)
    n_sites = int(sites(specimens))
    return js.design_power(rows, POLES, n_sites, specimens, cluster_law=of_sites, n_replications=n_replications)


def main(n_replications=10_000):
    slope, log_specimens = jax.jit(jax.grad(power)), jnp.zeros(())
    for _ in range(100):
        log_specimens += 2 * slope(log_specimens)
    best = float(jnp.exp(log_specimens))
    print(f"By gradient: {sites(best):.1f} sites of {best:.2f} specimens")
    powers = {n: simulated_power(n, n_replications).power.item() for n in (1, round(best), 10)}
    for specimens, simulated in powers.items():
        print(f"{int(sites(specimens)):2} sites of {specimens:2}: power {simulated:.3f}")
    return best, powers


if __name__ == "__main__":
    main()
