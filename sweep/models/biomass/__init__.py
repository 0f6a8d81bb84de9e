"""Bayesian surplus production models: chapters 3 and 4 of Marandel's thesis."""

CHAPTER_3 = (
    "Marandel F., Lorance P., Trenkel V.M. (2016). A Bayesian state-space model to estimate population biomass with "
    "catch and limited survey data: application to the thornback ray (Raja clavata) in the Bay of Biscay. Chapter 3 "
    "of Marandel F. (2018), doctoral thesis"
)
CHAPTER_4 = (
    "Marandel F., Lorance P., Trenkel V.M. Determining long-term ray community changes using grouped landings and "
    "limited species data. Chapter 4 of Marandel F. (2018), doctoral thesis"
)
