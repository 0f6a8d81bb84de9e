skip_without_command()

test_that("values of any kind reach the model as they were given, and come back with R's types", {
  given <- list(matrix = diag(2), formula = y ~ x, nothing = NULL, text = "NA", rule = function(x) x, whole = 2L)
  model <- function(value, day, n = 1L, x = 0) {
    same <- vapply(given, function(item) identical(deparse(item), deparse(value)), NA)
    list(which = names(given)[same], next_day = day + 1, n_type = typeof(n), y = x, big = 3L, path = c(5, 7))
  }
  days <- as.Date("2020-02-28") + 0:1
  expect_message(
    runs <- quick_run(model, list(value = given, day = days), fixed = list(n = 3, x = 0.1 + 0.2), replicates = 2),
    "tables of their own: path"
  )
  expect_identical(runs$which, rep(names(given), each = 4))
  expect_identical(runs$value, factor(runs$which, names(given)))
  expect_identical(runs$next_day, runs$day + 1)
  expect_identical(runs$replicate, rep(1:2, 12))
  expect_identical(as.list(runs[1, c("n_type", "y", "big")]), list(n_type = "double", y = 0.1 + 0.2, big = 3L))

  long <- sweep_open(runs, "path")
  expect_identical(long$path, c(5, 7)[long$path_dim_0])
  expect_identical(long$day, runs$day[long$run])
  expect_error(sweep_summary(runs[1:2, ]), "lost or gained rows")
})

test_that("a new session resumes, and a changed helper is refused", {
  out <- tempfile()
  log <- tempfile()
  at_prompt({
    logged <- function(a, log) {
      cat(a, "\n", file = log, append = TRUE)
      scale_up(a)
    }
    scale_up <- function(a) 10 * a + runif(1)
  })
  first <- sweep_run(logged, list(a = 1:2), fixed = list(log = I(log)), out = out, workers = 0, verify = FALSE)
  printed <- in_new_session(c(
    paste("logged <-", paste(deparse(logged), collapse = "\n")),
    "scale_up <- function(a) 10 * a + runif(1) # a comment",
    sprintf("go <- function() sweep_run(logged, list(a = 1:3), fixed = list(log = I(%s)), out = %s, workers = 0, verify = FALSE)", deparse(log), deparse(out)),
    "cat(sprintf('%a', go()$value[1:2]), '\\n')",
    "scale_up <- function(a) 11 * a + runif(1)",
    "tryCatch(go(), sweepr_input_error = function(error) cat(conditionMessage(error)))"
  ))
  expect_match(printed, paste(sprintf("%a", first$value), collapse = " "), all = FALSE, fixed = TRUE)
  expect_match(printed, "a change to scale_up.*overwrite = TRUE", all = FALSE)
  expect_equal(scan(log, quiet = TRUE), 1:3)
  expect_length(dir(file.path(out, "r-session")), 1)
})

test_that("a plain call in the session shows what the workers lack, and leaves no trace", {
  before <- options(sweepr.test.bonus = 5)
  on.exit(options(before))
  model <- function(a) list(y = a + getOption("sweepr.test.bonus", 0), noise = runif(1))
  set.seed(1)
  seed <- .Random.seed
  expect_warning(sweep_run(model, list(a = 1), verify = 1), "in this R session gives another value of y than")
  expect_identical(.Random.seed, seed)
})

test_that("a failed run is a warning, and can be repeated here", {
  model <- function(a) {
    draw <- runif(1)
    if (a == 2) stop("extinct at ", draw)
    list(draw = draw)
  }
  failure <- expect_warning(
    runs <- sweep_run(model, list(a = 1:2), replicates = 2, workers = 0, verify = FALSE),
    "2 of 4 runs failed.*a=2 replicate=1: extinct",
    class = "sweepr_failed_runs"
  )
  expect_equal(runs$status, c("ok", "ok", "failed", "failed"))
  error <- expect_error(suppressMessages(sweep_replay(runs)), "extinct at")
  expect_match(conditionMessage(failure), conditionMessage(error), fixed = TRUE)
  expect_identical(suppressMessages(sweep_replay(runs, 2))$draw, runs$draw[2])
})

test_that("an interrupt keeps the finished runs", {
  skip_on_os("windows")
  out <- tempfile()
  session <- Sys.getpid()
  started <- tempfile()
  model <- function(a) {
    cat(a, "\n", file = started, append = TRUE)
    if (length(readLines(started)) == 4) {
      tools::pskill(session, tools::SIGINT)
      Sys.sleep(60)
    }
    Sys.sleep(0.4)
    list(y = a)
  }
  expect_message(
    stopped <- tryCatch(quick_run(model, list(a = 1:5), out = out), interrupt = function(condition) "interrupted"),
    "Finished runs are kept"
  )
  expect_equal(stopped, "interrupted")
  expect_setequal(with(sweep_open(out), a[status == "ok"]), scan(started, quiet = TRUE)[1:3])
})

test_that("a file is a model, with cases and values of the session", {
  file <- tempfile(fileext = ".R")
  writeLines("grow <- function(r, rule) data.frame(n = rule(r / 3:4))", file)
  long <- quick_run(paste0(file, ":grow"), cases = data.frame(r = c(1, 3)), fixed = list(rule = function(x) -x))
  expect_equal(long$case, c(1, 1, 2, 2))
  expect_equal(long$n, -long$r / (long$index + 2))
})

test_that("an unknown setting is refused with the nearest name", {
  expect_error(sweep_run(function(a) a, wokers = 1), "sweep_run\\(\\) has no argument.*workers", class = "sweepr_input_error")
  expect_error(sweep_run(function(a) a, list(1:2)), "give each a name")
})
