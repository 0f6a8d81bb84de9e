"""The search's answer beside the theory for full mixing. No paper ran this."""


def analyse(ds, answer):
    """Says how few breeders it takes for markers to detect F_CT, by the search and in theory."""
    if answer.attrs["output"] != "F_CT" or answer.attrs["parameter"] != "N_B":
        return {}
    # F_SC ≈ 1/(2·N_BGe), and under mixing F_CT ≈ 2·F_SC/NG = 1/(NG·N_BGe), in which NG·N_BGe is a share of N_B.
    share = float((ds.NG * ds.N_BGe / ds.N_B).median())
    target = answer.attrs["target"]
    most = float(answer.N_B.max())
    verdict = f"F_CT does not cross {target:g} in the range searched."
    if most > 0:
        verdict = (
            f"F_CT reaches {target:g} only with fewer than {most:,.0f} breeders at the most favourable setting here, "
            f"which is {most / 830_000:.1%} of the 830,000 that the paper estimates."
        )
    return {"Finding": f"{verdict} With full mixing, theory gives {1 / (share * target):,.0f}."}
