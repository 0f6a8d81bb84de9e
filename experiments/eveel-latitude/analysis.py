"""Figs 1, 3 and 4 of Drouineau et al. (2014), and the patterns of its Table 2 across the eel's range."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.patheffects import withStroke

from sweep.models.eveel_fitness import eveel_fitness
from sweep.report import along, new_figure

TRAITS = ("L_inf", "L_g", "Ls_m", "a1", "a", "b")
LINES = {5: (0, (8, 3)), 10: "-", 15: "--", 20: ":", 25: "-."}  # by temperature in °C
# Temperature, K and colour. The paper gives 5 and 25 °C; the rest are illustrations chosen here.
PLACES = {"Scandinavia": (5, 0.05, "black"), "Biscay": (15, 0.075, "grey"), "Mediterranean": (25, 0.1, "white")}


@along("M", "K")
def analyse(ds):
    """Compares the best length at silvering and the sexes' fitness from north to south."""
    ds = ds.sortby(["M", "K"])
    traits = {name: ds[name].item() for name in TRAITS}
    places = pd.DataFrame([place(name, traits) for name in PLACES])
    north, south = places.iloc[0], places.iloc[-1]
    findings = {
        "Finding": f"Females do best to silver at {north.female_length:.0f} cm in {north.place} and at "
        f"{south.female_length:.0f} cm in the {south.place}, where their fitness against males' is "
        f"{south.fitness_ratio / north.fitness_ratio:.2f} times that in the north. The two places are illustrations."
    }
    if min(ds.sizes["M"], ds.sizes["K"]) > 1:
        shown = ds.where(ds.no_growth == 0)
        findings["Fig. 4: the females' length at silvering"] = diagram(
            shown.female_length, "length (cm)", places, traits
        )
        findings["Fig. 3: female over male fitness"] = diagram(
            shown.fitness_ratio, "fitness ratio (eggs)", places, traits, LogNorm()
        )
    return findings | {
        "Fig. 1: the best length": trade_off(traits),
        "Three places on Pauly's lines": places,
        "Beside the paper": comparison(ds, places, traits),
        "Reading": (
            f"Higher mortality favours males just where females silver longer than they do, {traits['Ls_m']:g} cm. "
            "The paper gives no K for its three places: those here are illustrations that fit on its axes. By eq. 7, "
            f"M/K is higher at 25 °C than at 5 °C unless K is over {5 ** (0.4634 / (1 - 0.6543)):.1f} times higher."
        ),
    }


def pauly(K, temperature, traits):
    """Returns natural mortality from growth and temperature, by Pauly's relation (eq. 7)."""
    return 10**-0.0066 * traits["L_inf"] ** -0.279 * K**0.6543 * temperature**0.4634


def place(name, traits):
    """Returns a table's row of the conditions and the females' best strategy at one of PLACES."""
    temperature, K, _ = PLACES[name]
    M = pauly(K, temperature, traits)
    result = eveel_fitness(M, K, **traits)
    return {"place": name, "°C": temperature, "K": K, "M": M} | {
        output: result[output] for output in ("female_length", "fitness_ratio")
    }


def comparison(ds, places, traits):
    """Returns a table of the paper's patterns, and whether we find each."""
    north, south = places.iloc[0], places.iloc[-1]
    ratio = ds.fitness_ratio.where((ds.no_growth == 0) & (ds.M > 0))

    def falls(dim):
        steps = ratio.diff(dim)
        return f"at {(steps < 0).sum() / steps.count():.0%} of the grid" if steps.count() else "–"

    def answer(holds):
        return "yes" if holds else "no"

    rows = [
        (
            "best length at M = 0.138, K = 0.23",
            f"{eveel_fitness(**traits)['female_length']:.1f} cm",
            "64.1 cm",
        ),
        ("males favoured in the south", answer(south.fitness_ratio < north.fitness_ratio), "yes"),
        ("females longer in the north", answer(north.female_length > south.female_length), "yes"),
        ("males favoured by higher mortality (density)", falls("M"), "yes"),
        ("males favoured by faster growth alone", falls("K"), "no"),
        ("males favoured by faster, warmer growth", answer(places.fitness_ratio.is_monotonic_decreasing), "yes"),
    ]
    return pd.DataFrame(rows, columns=["pattern", "ours", "paper"])


def trade_off(traits):
    """Draws fecundity, survival and their product against the length at silvering."""
    figure, panel = new_figure()
    length = np.linspace(traits["L_g"], traits["L_inf"], 400)
    survival = ((traits["L_inf"] - length) / (traits["L_inf"] - traits["L_g"])) ** (0.138 / 0.23)  # eq. 4
    fecundity = traits["a1"] + traits["a"] * length ** traits["b"]
    best = eveel_fitness(**traits)["female_length"]
    panel.plot(length, fecundity / 1e6, label="fecundity (million eggs)")
    panel.plot(length, survival, label="survival")
    panel.plot(length, fecundity * survival / 1e6, "--", label="fitness (million eggs)")
    panel.axvline(best, color="0.4", linestyle=":", label=f"best length, {best:.1f} cm")
    panel.set(xlabel="length at silvering (cm)", ylabel="million eggs, or share surviving", ylim=0)
    panel.set_title("M = 0.138 and K = 0.23 a year", loc="left", fontsize=10)
    panel.legend(frameon=False)
    return figure


def diagram(values, label, places, traits, norm=None):
    """Draws a map of the values over K and M, with Pauly's lines and the three places."""
    figure, panel = new_figure(figsize=(7.5, 5.5))
    panel.set_facecolor("0.85")
    panel.set_title("Grey: females do best not to grow", loc="left", fontsize=10)
    mesh = panel.pcolormesh(values.K, values.M, values, cmap="viridis_r", norm=norm, rasterized=True)
    figure.colorbar(mesh, label=label)
    panel.set(xlim=panel.get_xlim(), ylim=panel.get_ylim())  # Pauly's lines run off the grid
    K = np.linspace(0, values.K.max().item(), 200)
    outline = [withStroke(linewidth=2.8, foreground="white")]
    for temperature, style in LINES.items():
        M = pauly(K, temperature, traits)
        panel.plot(K, M, linestyle=style, color="black", linewidth=1.2, path_effects=outline, label=f"{temperature} °C")
    for (name, (*_, colour)), K, M in zip(PLACES.items(), places.K, places.M, strict=True):
        panel.plot(K, M, "o", color=colour, markeredgecolor="black", markersize=9, label=name)
    panel.set(xlabel="growth coefficient K (1/year)", ylabel="natural mortality M (1/year)")
    panel.legend(loc="lower right", fontsize=9, handlelength=3)
    return figure
