test_that("a missing command is named", {
  before <- options(sweepr.command = file.path(tempdir(), "absent"))
  on.exit(options(before))
  expect_error(sweep_run(function(a) a), "absent", class = "sweepr_not_found")
})

test_that("only a path or a git URL is installed", {
  expect_error(sweep_install(), "give the path")
  expect_error(sweep_install("sweep"), "neither a path")
  expect_equal(as_requirement("https://example.org/sweep.git", NULL), "git+https://example.org/sweep.git")
  expect_equal(as_requirement("git@example.org:a/sweep.git", NULL), "git+ssh://git@example.org/a/sweep.git")
  expect_equal(as_requirement(tempdir(), "parquet"), paste0(normalizePath(tempdir(), "/"), "[parquet]"))
})
