"""The samples that are needed, as shares of the population, beside the thesis's rule."""

READING = (
    "The CV is that of E[Ne] over the estimate, among populations and their samples. With 200 loci the thesis finds a "
    "CV of about 0.2 when 1% of a population of 10,000 to a million is sampled. SNPs are unlinked unless "
    "chromosome_count is set, and then only pairs between chromosomes are used."
)


def analyse(ds, answer):
    """Expresses the sample that the search found as a share of the population."""
    if answer.attrs["parameter"] != "animals":
        return {}
    size = answer.N if "N" in answer.coords else ds.N
    shares = (100 * answer[["animals", "animals_low", "animals_high"]] / size).round(2).reset_coords(drop=True)
    table = shares.to_dataframe().reset_index() if shares.dims else shares.expand_dims("row").to_pandas()
    table = table.rename(columns={"animals": "% of N", "animals_low": "from", "animals_high": "to"})
    return {
        "Finding": finding(answer.animals, shares.animals),
        "As a share of the population": table,
        "Reading": READING,
    }


def finding(animals, shares):
    """Says how many animals the target takes, and at how many settings the search found no answer."""
    if not animals.count():
        return "No sample size in the range searched meets the target."
    text = f"The target takes {span(animals, ',.0f')} animals, or {span(shares, '.1f')}% of the population."
    if missed := int(animals.isnull().sum()):
        text += f" At {missed} of {animals.size} settings the search found no answer."
    return text


def span(values, style):
    """Returns "least to greatest" in a number format, or one value if the two read alike."""
    return " to ".join(dict.fromkeys(format(float(end), style) for end in (values.min(), values.max())))
