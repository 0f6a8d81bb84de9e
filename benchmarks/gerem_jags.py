"""GEREM as JAGS takes it: the same posterior as `gerem`, with each scaling factor sampled."""

import numpy as np

MODEL = """
model {
  beta ~ dunif(beta_range[1], beta_range[2])
  tau_R ~ dgamma(tau_R_prior[1], tau_R_prior[2]) T(tau_R_range[1], tau_R_range[2])
  inverse_gamma ~ dgamma(inverse_gamma_prior[1], inverse_gamma_prior[2])
    T(inverse_gamma_range[1], inverse_gamma_range[2])
  log_R[1] ~ dunif(log_R1_range[1], log_R1_range[2])
  for (y in 2:years) { log_R[y] ~ dnorm(log_R[y - 1], tau_R) }
  for (z in 1:zones) {
    total[z] <- sum(pow(areas[first[z]:last[z]], beta))
    alpha[1, z] <- 1 / (inverse_gamma * zones)
    for (y in 2:years) { alpha[y, z] <- lambda_ * p[y - 1, z] }
    for (y in 1:years) { R[z, y] <- exp(log_R[y]) * p[y, z] }
  }
  for (y in 1:years) { SHARES }
  for (i in 1:series) {
    w[i] <- ifelse(area[i] > 0, pow(area[i], beta) / total[zone[i]], 1)
    position[i] ~ dunif(0, 1)
    log_q[i] <- log_q_low[i] + position[i] * (log_q_high[i] - log_q_low[i])
    tau[i] ~ dgamma(tau_prior[1], tau_prior[2]) T(tau_range[1], tau_range[2])
  }
  for (j in 1:length(log_value)) {
    arriving[j] <- R[zone[of[j]], year[j]] * w[of[j]]
    variance[j] <- 1 / tau[of[j]] + log(1 + (1 - w[of[j]]) / arriving[j])
    log_value[j] ~ dnorm(log_q[of[j]] + log(arriving[j]) - variance[j] / 2, 1 / variance[j])
  }
}
"""
# Two ways to write eq. 2, for which JAGS picks different samplers.
SHARES = {
    "ddirch": "p[y, 1:zones] ~ ddirch(alpha[y, ])",
    "gamma": "for (z in 1:zones) { g[y, z] ~ dgamma(alpha[y, z], 1)\n p[y, z] <- g[y, z] / sum(g[y, ]) }",
}
MONITOR = ["beta", "tau_R", "R", "log_q", "tau"]


def job(data, settings, posterior, form):
    """The model, data, first points and monitors. Chains start at draws of `posterior`, which spares a burn-in."""
    basins = data.catchments.sort_values("zone")
    last = basins.groupby("zone").size().cumsum().to_numpy()
    year, of = np.nonzero(data.values.notna().to_numpy())
    low, high = data.series["log_q_low"].to_numpy(), data.series["log_q_high"].to_numpy()
    given = {name: value for name, value in settings._asdict().items() if name.endswith(("_range", "_prior", "_"))}
    given |= {
        "years": len(data.values),
        "zones": len(last),
        "series": len(data.series),
        "areas": basins["area_km2"],
        "first": np.r_[0, last[:-1]] + 1,
        "last": last,
        "area": data.series["area_km2"].fillna(0),
        "zone": data.zones.get_indexer(data.series["zone"]) + 1,
        "log_q_low": low,
        "log_q_high": high,
        "of": of + 1,
        "year": year + 1,
        "log_value": np.log(data.values.to_numpy()[year, of]),
    }
    inits = []
    for chain in posterior.chain.values:
        draw = posterior.sel(chain=chain).isel(draw=-1)
        shares = (draw.zone_recruitment / draw.recruitment).values.T
        totals = np.r_[draw.gamma, np.full(len(shares) - 1, settings.lambda_)][:, None]
        inits.append(
            {
                "beta": draw.beta,
                "tau_R": draw.sigma_R**-2,
                "inverse_gamma": 1 / draw.gamma,
                "log_R": np.log(draw.recruitment),
                "position": np.where(high > low, (np.log(draw.q) - low) / (high - low + 1e-300), 0.5),
                "tau": draw.sigma**-2,
            }
            | ({"p": shares} if form == "ddirch" else {"g": shares * totals})
        )
    return MODEL.replace("SHARES", SHARES[form]), given, inits, MONITOR


def named(nodes):
    """JAGS's nodes as the variables of `gerem`, for `as_dataset`."""
    return {
        "recruitment": (["year"], nodes["R"].sum(axis=2)),
        "zone_recruitment": (["zone", "year"], nodes["R"]),
        "beta": nodes["beta"],
        "sigma_R": nodes["tau_R"] ** -0.5,
        "q": (["time_series"], np.exp(nodes["log_q"])),
        "sigma": (["time_series"], nodes["tau"] ** -0.5),
    }
