import sweep


@sweep.model(dims={"path": "year"})
def simulate(data: str, r=0.1, site="north", years=2, weights=(1, 2), *, rng):
    if r > 1 and site == "south":
        raise ValueError("too fast")
    with open(data) as file:
        level = float(file.read())
    return {"y": level + r + rng.random(), "path": rng.random(years), "grew": r > 0.3, "verdict": f"{site} é"}
