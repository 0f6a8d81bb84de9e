import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.analysis.indices import sensitivity_table
from sweep.report.explorer.views import views_of
from sweep.report.indices import draw_morris, draw_sobol
from sweep.report.style import new_figure
from sweep.report.wording import distinct, number
from tests.analysis.sweeps import ISHIGAMI, evaluate, ishigami
from tests.report.results import result


def test_a_line_is_the_mean_in_order_of_the_axis_with_a_band():
    ds = result(r=[0.3, 0.1, 0.2], replicate=range(40))
    ds.r.attrs["units"] = "1/year"
    (panel,) = sweep.figures(ds)["y"].axes
    np.testing.assert_allclose(panel.lines[0].get_xydata().T, [[0.1, 0.2, 0.3], ds.y.sortby("r").mean("replicate")])
    band = panel.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(float(ds.y.quantile(0.975, "replicate").max()))
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("r (1/year)", "y (kg)")


def test_two_long_axes_make_a_heat_map():
    ds = result(a=range(12), b=range(10))
    panel = sweep.figures(ds)["y"].axes[0]
    np.testing.assert_allclose(panel.images[0].get_array(), ds.y.transpose("b", "a"))
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("a", "b")


def test_cases_make_boxes_named_by_their_parameters():
    ds = result(case=range(3), replicate=range(20)).assign_coords(F=("case", [0, 0.1, 0.5]))
    (panel,) = sweep.figures(ds)["y"].axes
    assert [label.get_text() for label in panel.get_yticklabels()] == ["F = 0", "F = 0.1", "F = 0.5"]
    box = panel.collections[1].get_paths()[2].vertices[:, 0]
    np.testing.assert_allclose([box.min(), box.max()], ds.y[2].quantile([0.25, 0.75]))


def test_an_axis_that_is_not_drawn_is_named_in_the_title():
    ds = result(["year"], a=[1, 2, 3, 4], b=[1, 2, 3], c=[10, 20], year=range(9))
    figure = sweep.figures(ds)["y"]
    assert figure.get_suptitle() == "y, c = 10"
    assert figure.axes[2].get_title() == "b = 3"
    np.testing.assert_allclose(figure.axes[2].lines[1].get_ydata(), ds.y.sel(a=2, b=3, c=10))


@pytest.mark.parametrize(("lines", "apart", "bands"), [(4, 10, [4]), (4, 0, [1, 1, 1, 1]), (6, 0, [0])])
def test_bands_that_would_cover_each_other_get_panels_or_are_dropped(lines, apart, bands):
    ds = result(r=range(8), K=range(lines), replicate=range(30))
    figure = sweep.figures(ds.assign(y=ds.y + apart * ds.K))["y"]
    assert [len(panel.collections) for panel in figure.axes] == bands


def test_infinite_values_make_the_line_a_median():
    ds = result(r=[1, 2, 3], replicate=range(5))
    ds.y[:, 0] = np.inf
    np.testing.assert_allclose(sweep.figures(ds)["y"].axes[0].lines[0].get_ydata(), np.median(ds.y, axis=1))


def test_constants_and_text_have_no_figure():
    ds = result(r=[1, 2, 3])[["status"]]
    assert sweep.figures(ds.assign(one=ds.status + 1, name=ds.status.astype(str))) == {}


def test_draws_or_their_quantiles_make_a_median_with_a_band():
    ds = result(["chain", "draw"], r=[1, 2, 3], replicate=[0], chain=range(2), draw=range(50))
    quantiles = ds.y.quantile([0.025, 0.5, 0.975], ["chain", "draw"])
    for figure in sweep.figures(ds.assign(posterior=quantiles)).values():
        (panel,) = figure.axes
        np.testing.assert_allclose(panel.lines[0].get_ydata(), quantiles[1, :, 0])
        assert panel.collections[0].get_paths()[0].vertices[:, 1].min() == pytest.approx(float(quantiles.min()))


@pytest.mark.parametrize("scale", [3e7, 2e-9, 1])
def test_tick_labels_are_whole_numbers_with_no_multiplier_in_the_corner(scale):
    ds = result(r=[1, 2, 3])
    figure = sweep.figures(ds.assign(y=scale * (ds.y - 5)))["y"]
    figure.draw_without_rendering()
    labels = [float(label.get_text().replace("−", "-")) for label in figure.axes[0].get_yticklabels()]
    np.testing.assert_allclose(labels, figure.axes[0].get_yticks(), atol=1e-9 * scale)


def test_sobol_bars_and_convergence_end_at_the_indices():
    y = evaluate(ishigami, sweep.sobol(ISHIGAMI, 64))
    bars, convergence = sweep.figures(y)["y sensitivity"].axes
    total = sweep.sensitivity(y).ST.to_series()
    names = [label.get_text() for label in bars.get_yticklabels()]
    np.testing.assert_allclose([bar.get_width() for bar in bars.patches[:3]], total[names])
    half = sweep.sensitivity(y[y.sobol_block < 32]).ST[0]
    np.testing.assert_allclose(convergence.lines[0].get_xydata()[:2], [[64, total["x1"]], [32, half]])


@pytest.mark.filterwarnings("error::sweep.SweepWarning")
def test_an_excluded_point_of_a_crossed_grid_is_no_cause_for_warning():
    y = evaluate(ishigami, sweep.morris(ISHIGAMI, 8)).expand_dims(K=[1, 2, 3])
    ds = xr.Dataset({"y": y.where(y.K > 1), "status": xr.zeros_like(y, np.int8).where(y.K > 1, 2)})
    assert np.isnan(sweep.figures(ds)["y sensitivity"].axes[0].lines[0].get_ydata()).tolist() == [True, False, False]


def test_morris_plots_sigma_against_mu_star():
    y = evaluate(ishigami, sweep.morris(ISHIGAMI, 16))
    indices = sweep.sensitivity(y).sortby("mu_star", ascending=False)
    points = sweep.figures(y)["y sensitivity"].axes[1].lines[1].get_xydata()
    np.testing.assert_allclose(points.T, [indices.mu_star, indices.sigma])


def test_an_analysis_draws_the_indices_of_one_number():
    y, panel = evaluate(ishigami, sweep.sobol(ISHIGAMI, 16)), new_figure()[1]
    draw_sobol(panel, sweep.sensitivity(y.to_dataset()))
    assert panel.patches[0].get_width() == sweep.sensitivity(y).ST.max()
    with pytest.raises(sweep.InputError, match="output=0"):
        draw_sobol(panel, sweep.sensitivity(xr.Dataset({"a": y, "b": y})))
    with pytest.raises(sweep.InputError, match="another kind of design"):
        draw_morris(panel, sweep.sensitivity(y))


@pytest.mark.parametrize("name", ["sd", "centre", "low", "statistic", "n"])
def test_an_axis_may_have_the_name_of_a_statistic(name):
    ds = result(**{name: [1, 2, 3]}, replicate=range(5))
    np.testing.assert_allclose(sweep.figures(ds)["y"].axes[0].lines[0].get_ydata(), ds.y.mean("replicate"))


def test_a_fixed_parameter_may_have_the_name_of_another_methods_index():
    y = evaluate(ishigami, sweep.sobol(ISHIGAMI, 16)).assign_coords(sigma=1, S2=2, noise_floor=3, noise_share=4)
    assert len(sweep.figures(y)["y sensitivity"].axes) == 2
    assert list(sensitivity_table(y.to_dataset())) == ["output", "factor", "S1", "S1_conf", "ST", "ST_conf", "n"]


def test_a_notebook_can_show_a_figure_without_pyplot():
    assert sweep.figures(result(r=[1, 2, 3]))["y"]._repr_png_().startswith(b"\x89PNG")


AXES = st.sampled_from(
    [
        [1.5],
        [0.1, 0.5, 0.9],
        [True, False],
        [3, 1, 2],
        [0.0, 1e-9, np.inf],
        list("abc"),
        range(11),
        [f"s{k}" for k in range(50)],
    ]
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning", "error::RuntimeWarning")
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_any_result_can_be_drawn(data):
    swept = data.draw(
        st.dictionaries(
            st.sampled_from(["a", "n", "factor", "case", "low", "sd", "sigma", "S2"]), AXES, max_size=4
        ).filter(lambda axes: np.prod([len(v) for v in axes.values()]) < 3000)
    )
    own = data.draw(
        st.dictionaries(st.sampled_from(["year", "statistic", "mean", "centre", "draw", "quantile"]), AXES, max_size=2)
    )
    method = data.draw(st.sampled_from([None, None, sweep.morris, sweep.sobol, sweep.lhs]))
    sample = evaluate(lambda x, z: x + z, method({"x": (0, 1), "z": {"choices": [1, 2]}}, 8)) if method else None
    swept |= {"sample": range(sample.size)} if method else {}
    swept |= data.draw(st.sampled_from([{}, {"replicate": range(1)}, {"replicate": range(5)}]))
    if np.prod([len(values) for values in (swept | own).values()]) > 10**6:
        return
    ds = result(own, **swept, **own)
    if method:
        ds["y"] = ds.y + 9 * sample
    spoil = data.draw(
        st.sampled_from(
            [
                lambda y: y,
                lambda y: y > 5,
                lambda y: y.where(y > 3.5),
                lambda y: y.where(y > 4, np.inf),
                lambda y: 10**y,
            ]
        )
    )
    ds["y"] = spoil(ds.y)
    assert len(json.dumps(views_of(ds, 50_000), allow_nan=False)) < 52_000
    for figure in sweep.figures(ds).values():
        figure.draw_without_rendering()
        assert any(panel.has_data() for panel in figure.axes)


def test_numbers_for_reading():
    values = [0.123456, 1234.56, 123456.7, 2e-7, 2001, -0.0, np.nan, -np.inf, np.True_]
    assert list(map(number, values)) == ["0.1235", "1235", "123,457", "2e-07", "2001", "0", "–", "−∞", "yes"]
    assert distinct(np.array([0.99999, 1.0])) == ["0.99999", "1"]
