"""`read_years` has no caller in the package, but programs written against a release import it."""

import numpy as np

from sweep.models.shared.stock_tables.series import read_years


def test_a_year_that_the_file_skips_is_a_row_of_missing_values(write):
    path = write("stock.csv", "year,catch,cpue\n2001,10,0.5\n2002,20,\n2004,40,0.25\n")
    table = read_years(path, ["catch"])
    assert list(table.index) == [2001, 2002, 2003, 2004]
    np.testing.assert_array_equal(table["catch"], [10, 20, np.nan, 40])
    np.testing.assert_array_equal(table["cpue"], [0.5, np.nan, np.nan, 0.25])
