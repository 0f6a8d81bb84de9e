"""The two models as the thesis writes them, on their natural scales."""

import numpy as np
from scipy import stats
from scipy.optimize import minimize_scalar

DISTRIBUTIONS = {
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "loguniform": stats.loguniform,
    "beta": stats.beta,
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "lognormal": lambda median, sd: stats.lognorm(sd, scale=median),
}


def distribution(text):
    family, numbers = text.rstrip(")").split("(")
    return DISTRIBUTIONS[family](*map(float, numbers.split(",")))


def prior(written, value):
    return distribution(written).logpdf(value) if isinstance(written, str) else 0.0


def production(Y, r, m):
    return -r * Y * np.log(Y) if m == 1 else r / (m - 1) * Y * (1 - Y ** (m - 1))


def schaefer(stock, assumed, epsilon, values, Y, C, m=2, floor=0, prior_MSY=None):
    r, K, precision, Y0, *of_indices = values
    sigma, landings = precision**-0.5, stock.landings.to_numpy()
    total = prior(assumed.prior_r, r) + prior(assumed.prior_K, K) + prior(assumed.prior_Y0, Y0)
    total += prior(assumed.prior_process_precision, precision)
    mean = Y[:-1] + production(Y[:-1], r, m) - C / K
    if prior_MSY:  # K's prior gives way, and dMSY/dK = MSY/K
        MSY = K * -minimize_scalar(lambda y: -production(y, r, m), bounds=(0.01, 1)).fun
        total += prior(prior_MSY, MSY) + np.log(MSY / K) - prior(assumed.prior_K, K)
    if assumed.process_error == "lognormal":
        total += stats.lognorm(sigma, scale=[Y0, *mean]).logpdf(Y).sum()
    else:
        assert Y[0] == Y0
        assert (np.append(landings, 0) / assumed.max_harvest_rate / K < Y).all()
        assert (1 + 3 * sigma > Y).all()
        total += stats.norm(mean, sigma).logpdf(Y[1:]).sum()
    if assumed.catch_cv:
        total += stats.lognorm(np.sqrt(np.log(assumed.catch_cv**2 + 1)), scale=landings).logpdf(C).sum()
    for name, q, index_precision in zip(stock.indices, of_indices[::2], of_indices[1::2], strict=True):
        total += prior(assumed.prior_q, q) + prior(assumed.prior_index_precision, index_precision)
        se = 0 if stock.errors is None else stock.errors[name].fillna(0)
        sd = np.sqrt(1 / index_precision + floor**2 + se**2)
        moments = np.arange(len(Y)) + (0 if stock.times is None else stock.times[name])
        measured = np.interp(moments, np.arange(len(Y)), Y)
        total += np.nansum(stats.lognorm(sd, scale=q * measured * K).logpdf(stock.indices[name]))
    if stock.d is not None:
        at = Y[stock.d_position]
        total += stats.truncnorm(-at / epsilon, (1 - at) / epsilon, at, epsilon).logpdf(stock.d)
    return total


def on_the_samplers_scale(natural_density, unpack, x):
    """Adds the log Jacobian of `unpack`, found numerically; an x that moves nothing is standard normal."""

    def flat(x):
        return np.concatenate([part.ravel() for part in unpack(x)])

    jacobian = np.array([(flat(x + step) - flat(x - step)) / 2e-6 for step in 1e-6 * np.eye(x.size)])
    idle = ~jacobian.any(axis=1)
    distinct = np.unique(jacobian[~idle][:, jacobian.any(axis=0)], axis=1)  # Y0 may be there twice
    return natural_density(*unpack(x)) + np.linalg.slogdet(distinct)[1] - (x[idle] ** 2).sum() / 2


def multispecies(problem, written, values, Y):
    community, sigma = problem.community, values[0] ** -0.5
    r, K, Y0, q = values[1:].reshape(-1, 4).T
    assert (Y[:, 0] == Y0).all()
    total = sum(prior(text, value) for text, value in zip(written, values, strict=True))
    B = K * Y.T
    for t, landed in enumerate(community.totals):
        c = B[max(t - 1, 0)] / B[max(t - 1, 0)].sum() * landed
        total += stats.norm((r + 1) * Y[:, t] - r * Y[:, t] ** 2 - c / K, sigma).logpdf(Y[:, t + 1]).sum()
        for reported, expected in zip(community.landings.iloc[t], c, strict=True):
            total += stats.norm(expected, problem.landings_cv * reported).logpdf(reported) if reported > 0 else 0
    for e, (name, index) in enumerate(community.indices.items()):
        total += np.nansum(stats.norm(q[e] * B[:, e], problem.settings[name]["index_cv"] * index.mean()).logpdf(index))
    return total
