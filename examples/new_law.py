"""A new law from its angular function alone. Its sampler, quantiles, rank scores and efficiencies follow."""

import jaxsphere as js


class Peaked(js.Law):
    """A density that falls exponentially with the angle from the pole, where it has a cusp."""

    rate: float

    def log_angular(self, angle, dim):
        return -self.rate * angle


def main(n_replications=20_000):
    law = Peaked(8.0)
    efficiency = float(js.are(law, law))
    print(f"Its own rank scores are {efficiency:.2f} times as efficient as pseudo-FvML.")
    result = js.power(law, [40, 40], js.poles_apart([0, 6]), ["pseudo-fvml", js.Rank(law)], n_replications)
    print(result)
    return efficiency, result.power


if __name__ == "__main__":
    main()
