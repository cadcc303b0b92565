"""The simulated tables of Gaver and Mazumdar, Kuo and Kim, computed afresh. All figures are sampled."""

from netavail.estimation import CycleExperiment, Gamma, LifePrior, Rates, StandbyExperiment, study

PRIORS = {
    "flat": (Gamma(1, 0), Gamma(1, 0)),
    "(0.2, 1), (2, 2)": (Gamma(0.2, 1), Gamma(2, 2)),
    "(0.2, 1), (10, 10)": (Gamma(0.2, 1), Gamma(10, 10)),
    "(10, 50), (2, 2)": (Gamma(10, 50), Gamma(2, 2)),
}
experiments = {
    f"5 cycles and {checks} checks, priors {name}": CycleExperiment(Rates(0.2, 1), 5, checks, *priors)
    for checks in (10, 0)
    for name, priors in PRIORS.items()
}
experiments["5 cycles, availability at 200 h"] = CycleExperiment(
    Rates(1 / 1042, 1 / 104.2), 5, 0, Gamma(1, 1200), Gamma(1, 90), at=200
)
experiments["A standby pair, from 30 censored lives"] = StandbyExperiment(1, 30, 1, LifePrior.uniform(3))

for title, experiment in experiments.items():
    print(f"\n{title}\n{'':10}{'bias':>10}{'MSE x 1000':>20}{'efficiency':>12}")
    for name, x in study(experiment, runs=4096, seed=0).items():
        print(f"{name:10}{x.bias:10.4f}{1000 * x.mse:11.3f} +- {1000 * x.mse_error:.3f}{x.efficiency:12.3f}")
