"""Each quantity of cases/methods.json, computed through the public API."""

from functools import cache

import numpy as np

import netavail as na
from netavail import estimation as est

CONFIGURATIONS = {"I": "1,2,*,3,4,*,*", "II": "1,2,+,3,4,+,+", "III": "1,2,*,3,4,*,+", "IV": "1,2,+,3,4,+,*"}
ESTIMATORS = {
    "r_star": "weighted", "q_star": "weighted", "r_star2": "flat", "mean_r": "mean", "mean_q": "mean",
    "median_r": "median", "r_large": "large-sample", "gml": "mode", "delta1": "mean", "delta2": "weighted",
    "delta3": "relative", "mle": "mle", "gmle": "mode", "bayes": "mean",
}  # fmt: skip


def _observed(v):
    record = est.Record(v["a"], v["x"], v["b"], v["y"], v.get("u", 0), v.get("v", 0))
    return est.Observed(record, *_priors(v))


def _priors(v):
    return est.Gamma(v.get("c", 1), v.get("xi", 0)), est.Gamma(v.get("d", 1), v.get("eta", 0))


def _unit(name, v):
    law = _observed(v)
    distribution = law.unavailability if name.endswith("_q") else law.availability
    if name in ESTIMATORS:
        found = law.estimate(ESTIMATORS[name], warn=lambda _: None).steady()
        return found.down if name in ("q_star", "mean_q") else found.up
    if name[:3] in ("pdf", "cdf", "ppf"):
        return getattr(distribution, name[:3])(v["at"])
    return {
        "sd": lambda: distribution.std(),
        "iqr": lambda: np.diff(law.unavailability.interval(0.5))[0],
        "skew_r": lambda: distribution.stats("s")[0],
        "exkurt": lambda: distribution.stats("k")[0],
        "mode_q": lambda: distribution.mode(),
    }[name]()


def _system(name, v):
    specs = [
        f"observed(failures={a}, repairs={b}, uptime={x}h, downtime={y}h, "
        f"failure_prior=gamma({c}, {xi}h), repair_prior=gamma({d}, {eta}h))"
        for a, b, x, y, c, xi, d, eta in v["units"]
    ]
    text = CONFIGURATIONS[v["config"]]
    if name == "shared_mean_r":
        # The system's polynomial in one availability, at the nodes of that availability's posterior.
        unit = _observed(dict(zip(["a", "b", "x", "y", "c", "xi", "d", "eta"], v["units"][0], strict=True)))
        up, down, weights = unit.availability.nodes()
        circuit = na.compile(na.parse(text), exact=True)
        return circuit.evaluate(np.tile(down[:, None], 4), p=np.tile(up[:, None], 4)).up @ weights
    model = na.parse(text, set={str(i): spec for i, spec in enumerate(specs, 1)})
    if name == "posterior_ppf":
        posterior = na.evaluate(model, samples=1_000_000, level=abs(2 * v["at"] - 1) or 0.9).posterior
        return posterior.median if v["at"] == 0.5 else posterior.interval[v["at"] > 0.5]
    return na.evaluate(model, estimate=ESTIMATORS[name], samples=2).availability


@cache
def _studied(experiment, estimator):
    return est.study(experiment, [ESTIMATORS[estimator]])[ESTIMATORS[estimator]]


def _snapshots(name, v):
    rates = est.Rates(v.get("lam", 0.2), v.get("mu", 1))
    if name == "crlb":
        if v.get("case") in ("II", 2) or "k" not in v:
            return est.variance_bound(rates, followed_checks=v["m"])
        return est.variance_bound(rates, cycles=v["k"], checks=v["m"])
    if name.startswith("sim_"):
        found = _studied(est.CycleExperiment(rates, v.get("k", 5), v["m"], *_priors(v)), v["est"])
        return getattr(found, name.removeprefix("sim_"))
    return _unit(name, v)


def _survival(name, v):
    test = est.LifeTest(*([t for t, event in zip(v["times"], v["events"], strict=True) if event == x] for x in (1, 0)))
    if name == "surv_km":
        return est.KaplanMeier(test)
    if name == "surv_svr":
        return est.SusarlaVanRyzin(test, v["rate"], v["mass"])
    return est.FergusonPhadia(test, v["rate"], v["tau"], "gamma" if name == "surv_gamma" else "homogeneous")


def _over_time(name, v):
    if name.startswith("surv_"):
        return _survival(name, v).at(v["t"]).up
    if name == "sim_mean":
        rates = est.Rates(1 / v["mean_up"], 1 / v["mean_down"])
        return _studied(est.CycleExperiment(rates, v["n"], 0, *_priors(v), at=v["t"]), v["est"]).mean
    if name == "gamma_shape_mle":
        return est.gamma_shape(v["data"])
    if name == "erlang_A":
        law = est.Erlang(v["k"], v["lam"], v["alpha"], v["beta"])
    elif name == "erlang_bayes_A":
        law = est.ErlangPosterior(v["k"], v["alpha"], v["n"], v["sum_cycle"], v["sum_on"], v["mu0"], v["nu0"])
    elif name.startswith("U"):
        law = est.Rates(v["lam"], v["mu"])
    else:
        law = _observed(v).estimate("mle" if name == "mle_A" else "mean", warn=lambda _: None)
    time = float(v["t"])
    found = law.steady() if np.isinf(time) else law.over(time) if name.endswith("_avg") else law.at(time)
    return found.up if name.endswith("A") else found.down


def _life_prior(v):
    return {
        "none": lambda: est.LifePrior(),
        "uniform": lambda: est.LifePrior.uniform(v["upper"]),
        "gamma": lambda: est.LifePrior.gamma(v["a"], v["b"], v.get("upper") or np.inf),
        "invgamma": lambda: est.LifePrior.inverse_gamma(v["a"], v["b"]),
    }[v.get("prior") or "none"]()


def _standby(name, v):
    if name == "sim_eff":
        return _studied(est.StandbyExperiment(v["beta"], v["n"], v["t"], _life_prior(v)), v["est"]).efficiency
    if name == "R_hot":
        return na.evaluate(na.parse("a + b", default=f"rayleigh(rate={v['beta']}, unit=1h)"), at=v["t"]).availability
    life = est.Life(v["beta"], 2) if "beta" in v else est.LifePosterior(v["F"], v["G"] / 2, _life_prior(v), power=2)
    if name == "gmle":
        return life.estimate("mode", warn=lambda _: None).rate
    found = est.Standby().law([life, life], shared=True).at(v["t"])
    return found.down if "Q" in name else found.up


def _environment(name, v):
    if name in ("pmf", "prob_fewer"):
        exactly = est.operable_distribution([est.Rates(v["rho"], 1).steady()] * v["n"])
        return exactly[v["k"]] if name == "pmf" else sum(exactly[: v["k"]])
    if name == "chain_availability":
        return est.Demand(v["generator"], rules="chain").law([est.Rates(v["lam"], v["mu"])] * v["n"]).steady().up
    if name.startswith("can_"):
        found = est.operable_interval(v["n"], v["N"], v["xbar"], v["ybar"], 0.95, "normal")
        return found.sigma if name == "can_sigma" else found.lower
    counts = est.UnitCounts(v["n"], v["N"], v.get("y", 0), (v.get("alpha", 1), v.get("beta", 1)))
    return {
        "rho_mle": counts.odds_mle,
        "T1": counts.odds_power,
        "pk_umvue": lambda: counts.probability_unbiased(v["k"]),
        "bayes": counts.odds_mean,
        "post_var": counts.posterior_risk,
        "mle_post_risk": lambda: counts.posterior_risk(counts.odds_mle()),
        "bayes_risk": counts.bayes_risk,
        "predictive": counts.predictive,
    }[name]()


def compute(quantity, inputs) -> float:
    family, name = quantity.split(".")
    families = {"sl": _unit, "sys": _system, "gm": _snapshots, "kuo": _over_time, "kim": _standby, "ax": _environment}
    return float(families[family](name, inputs))
