"""The European eel's life cycle and its population genetics, after Andrello et al. (2011)."""

CITATION = (
    "Andrello M., Bevacqua D., Maes G.E., De Leo G.A. (2011). An integrated genetic-demographic model to unravel the "
    "origin of genetic structure in European eel (Anguilla anguilla L.). Evolutionary Applications 4: 517–533. "
    "doi:10.1111/j.1752-4571.2010.00167.x"
)
