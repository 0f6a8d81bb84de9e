"""The coordinates along `sample` that record a sampled design.

They hold it in their names and values, because xarray's arithmetic keeps those but may drop attributes.
"""

# The name of this coordinate tells the method; its value is the set of points that are analysed together.
BLOCK = {
    "morris": "morris_trajectory",
    "sobol": "sobol_block",
    "lhs": "lhs_point",
    "elasticity": "elasticity_block",
    "fast": "fast_curve",
}
STEP = "sample_step"
FACTOR = "sample_factor"
CHANGE = "sample_change"
DIRECTION = "sample_direction"
# An eFAST design is drawn for this many harmonics, and its analysis must count the same.
FAST_HARMONICS = 4
FAST_LEAST_POINTS = 4 * FAST_HARMONICS**2 + 1  # on each curve
# Of a calibration or a search, which choose their points in rounds.
ROUND = "sample_round"
REPEAT = "sample_repeat"
SETTING = "sample_setting"

LONG_NAMES = {
    BLOCK["morris"]: "Morris trajectory",
    BLOCK["sobol"]: "block of Saltelli's design",
    BLOCK["lhs"]: "point of the Latin hypercube",
    BLOCK["elasticity"]: "block of the elasticity design",
    BLOCK["fast"]: "search curve of the eFAST design",
    STEP: "position within the block or trajectory",
    FACTOR: "factor or group that is changed at this point",
    CHANGE: "size of the step to this point, on the unit cube",
    DIRECTION: "direction of the step to this point: 1 up, -1 down, 0 neither",
    ROUND: "round in which the point was chosen",
    REPEAT: "earlier runs at the same values, each with a random stream of its own",
    SETTING: "point of the design that the question is asked across",
}
LABELS = frozenset(LONG_NAMES)

# Attributes for the reader: of `sample`, and of each factor.
DESIGN = "design"
SAMPLED_FROM = "sampled_from"
FROM_POSTERIOR = "a posterior"  # as the value of SAMPLED_FROM
# Of `sample`: the factors' correlations and region, as JSON.
DEPENDENCE = "dependence"
# Of a vector: its size. Of each of its parts: the vector's name, and in a composition the part's alpha.
PARTS = "vector_parts"
PART_OF = "part_of"
ALPHA = "dirichlet_alpha"
# The key in the encoding of `sample` or `case` that lists, as JSON, the points that `exclude` removed at any setting.
EXCLUDED_POINTS = "excluded_points"
# Marks the variable that says which version of the code made each run, and so is no output.
NEWEST_VERSION = "newest_version"
