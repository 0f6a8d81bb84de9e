import numpy as np
import xarray as xr

from sweep.report.axes import along


@along("a", "b")
def analyse(ds):
    return {"y": (ds.y.dims, ds.y.values.ravel().tolist())}


def result(**coords):
    y = xr.DataArray(np.zeros([len(values) for values in coords.values()]), coords, list(coords))
    return xr.Dataset({"y": y + sum(y[name] for name in coords), "status": y})


def test_axes_come_in_the_order_asked_for_even_when_one_is_fixed():
    assert analyse(result(b=[1, 2], a=[10, 20])) == {"y": (("a", "b"), [11, 12, 21, 22])}
    assert analyse(result(b=[1, 2], a=[10, 20]).sel(a=20)) == {"y": (("a", "b"), [21, 22])}


def test_another_axis_repeats_the_analysis_a_few_times():
    found = analyse(result(a=[1], b=[10], c=range(100, 800, 100)))
    assert found["y, c = 200"] == (("a", "b"), [211])
    assert "y, c = 700" not in found
    assert "first 6 settings of c" in found["Left out"]
