"""No model passes over a column of its table in silence."""

import pytest

from sweep.errors import SweepWarning
from sweep.models.eel_silvering.inputs import read_samples
from sweep.models.gerem.inputs.tables import read_values
from sweep.models.multispecies.inputs.community import read_community
from sweep.models.ne_life_table.inputs import load_life_table


def test_eels(write):
    path = write("eels.csv", "length,sex,stage,weight,Sitio\n500,f,yellow,210,a\n700,f,silver,650,b\n")
    eels, _ = read_samples(path, (9,), "mm", weighted=False)
    assert eels.attrs["reading"] == (
        "eels.csv: length, sex, stage; not used: weight (weighted is false); not used: Sitio (not known to this model)"
    )


def test_recruitment_series(write):
    _, reading = read_values(write("a.csv", "series,year,value,unit\nA,2000,1,t\nA,2001,2,t\n"))
    assert reading.startswith("a.csv: series, year, value; not used: unit")


def test_a_community(write):
    rows = "".join(f"{year},5,6,final\n" for year in range(2000, 2004))
    assert read_community(write("a.csv", "year,landings_a,landings_b,remark\n" + rows)).reading == {
        "year": "year",
        "landings_a": "landings of a",
        "landings_b": "landings of b",
        "remark": "not used: holds no numbers",
    }


def test_a_misspelt_column_of_a_life_table(write):
    path = write("a.csv", "age,survival,fecundity,survival_mal\n1,0.5,1,0.2\n2,0,1,0\n")
    with pytest.warns(SweepWarning, match="Read as a.csv: age, survival, fecundity; not used: survival_mal"):
        load_life_table(path)
