skip_without_command()

test_that("elasticities are the exponents of a power law", {
  design <- list(method = "elasticity", baseline = list(a = 2, b = 3))
  indices <- sweep_sensitivity(quick_run(function(a, b) list(y = a^2 * b), sample = design))
  expect_equal(indices$elasticity[match(c("a", "b"), indices$factor)], c(2, 1), tolerance = 1e-3)
})

test_that("a calibration gives the exact posterior of a mean", {
  posterior <- sweep_calibrate(
    function(mu) list(y = rep(mu, 5)), list(mu = c(-10, 10)), list(y = c(1, 2, NA, 3, 4)),
    error = list(y = 1), runs = 400, draws = 2000, seed = 1, workers = 0, verify = FALSE, progress = FALSE
  )
  expect_identical(posterior$draw, 1:2000)
  expect_equal(c(mean(posterior$mu), sd(posterior$mu)), c(2.5, 0.5), tolerance = 0.05)
})

test_that("a threshold is found at each point of a grid", {
  found <- sweep_solve(
    function(x, power) list(y = x^power), list(x = c(1, 10)),
    output = "y", target = 8, grid = list(power = c(3L, 1L)), runs = 100, workers = 0, verify = FALSE, progress = FALSE
  )
  expect_identical(found$power, c(3L, 1L))
  expect_equal(found$x, c(2, 8), tolerance = 1e-3)
})

test_that("an optimum keeps its limit", {
  best <- suppressWarnings(sweep_optimize(
    function(x) list(gain = x * (1 - x), cost = x), list(x = c(0, 1)),
    maximize = "gain", limits = list(cost = list(max = 0.3)), runs = 100, seed = 1,
    workers = 0, verify = FALSE, progress = FALSE
  ))
  expect_equal(nrow(best), 1)
  expect_equal(c(best$x, best$gain), c(0.3, 0.21), tolerance = 0.05)
  expect_equal(best$cost_verdict, "met")
})

test_that("a model of the catalogue runs", {
  # Simulated genotypes of 30 unrelated animals at 12 loci.
  set.seed(1)
  calls <- replicate(30, paste(sprintf("%02d%02d", sample(3, 12, TRUE), sample(3, 12, TRUE)), collapse = " "))
  file <- tempfile(fileext = ".gen")
  writeLines(c("Simulated", paste0("locus", 1:12), "Pop", paste0("bay, ", calls)), file)
  estimates <- suppressMessages(quick_run("ne_ld", list(maf = c(0.02, 0.05)), fixed = list(genotypes = file, jackknife = FALSE)))
  estimates <- sweep_open(estimates, "r2")
  expect_equal(estimates$maf, c(0.02, 0.05))
  expect_equal(estimates$r2 * 30, c(1.1, 1.1), tolerance = 0.25) # about 1 / S by sampling alone
})
