"""A new test from the public kernels: rank scores that ignore each group's farthest rows. Its power under outliers."""

import jax.numpy as jnp

import jaxsphere as js
from jaxsphere import kernels


class Trimmed(js.Method):
    """Scores that grow with the distance from the pole, but are zero for the farthest `share` of a group."""

    title = "Trimmed rank test"
    assumes = frozenset({"symmetry", "no skew"})
    smallest_group = 20
    share: float = 0.15

    def compute(self, samples):
        theta = kernels.mean_direction(jnp.concatenate(samples))
        central, variance, slope = [], [], []
        for x in samples:
            u = jnp.arange(1, len(x) + 1) / (len(x) + 1)
            scores = jnp.sqrt(-jnp.log(u)) * jnp.clip(u / self.share - 0.5, 0, 1)
            central.append(kernels.central_sequence(x, theta, scores))
            variance.append(jnp.mean(scores**2))
            slope.append(kernels.cross_information(x, theta, scores))
        sizes = [len(x) for x in samples]
        return kernels.quadratic_form(jnp.stack(central), jnp.stack(variance), jnp.stack(slope), sizes)


def main(n_replications=10_000):
    law = js.Contaminated(js.FvML(100), 0.1)
    result = js.power(law, [40, 40], js.poles_apart([0, 4]), ["pseudo-fvml", Trimmed()], n_replications)
    print(result)
    return result.power


if __name__ == "__main__":
    main()
