"""EvEel: sex, length at silvering and habitat as choices that maximise an eel's fitness."""

CITATION = (
    "Drouineau H., Rigaud C., Daverat F., Lambert P. (2014). EvEel (evolutionary ecology based model for eel): a model "
    "to explore the role of phenotypic plasticity as an adaptive response of three temperate eels to spatially "
    "structured environments. Canadian Journal of Fisheries and Aquatic Sciences 71: 1561–1571. "
    "doi:10.1139/cjfas-2014-0090"
)
