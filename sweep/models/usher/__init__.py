"""The stage-structured matrix model of the thornback ray, after Marandel et al. (2018)."""
