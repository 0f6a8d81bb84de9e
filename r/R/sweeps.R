# The functions that run a model. Their help is in man/.

session <- new.env(parent = emptyenv()) # holds `last_folder`

sweep_run <- function(model, grid = NULL, ..., cases = NULL, sample = NULL, fixed = NULL, replicates = NULL,
                      seed = NULL, out = NULL, globals = NULL) {
  arguments <- list(replicates = replicates, seed = seed, ...)
  carry_out("run", as_model(model, substitute(model)), arguments, grid, cases, sample, fixed, out, globals)
}

sweep_calibrate <- function(model, priors = NULL, observed = NULL, ..., grid = NULL, cases = NULL, fixed = NULL,
                            out = NULL, globals = NULL) {
  if (is.atomic(observed) && !is.null(names(observed))) observed <- as.list(observed)
  arguments <- list(priors = priors, observed = observed, ...)
  carry_out("calibrate", as_model(model, substitute(model)), arguments, grid, cases, NULL, fixed, out, globals)
}

sweep_solve <- function(model, range = NULL, ..., output = NULL, target = NULL, grid = NULL, cases = NULL,
                        fixed = NULL, out = NULL, globals = NULL) {
  arguments <- list(range = range, output = output, target = target, ...)
  carry_out("solve", as_model(model, substitute(model)), arguments, grid, cases, NULL, fixed, out, globals)
}

sweep_optimize <- function(model, ranges = NULL, ..., maximize = NULL, minimize = NULL, limits = NULL, grid = NULL,
                           cases = NULL, fixed = NULL, out = NULL, globals = NULL) {
  arguments <- list(ranges = ranges, maximize = maximize, minimize = minimize, limits = limits, ...)
  posterior <- attr(arguments[["uncertain"]], "sweep")
  if (!is.null(posterior)) { # which has other columns than the parameters, so its folder is read
    request <- c(list(action = "check"), stored_sweep(arguments[["uncertain"]]))
    arguments[["uncertain"]] <- ask(request)$folder
  }
  carry_out("optimize", as_model(model, substitute(model)), arguments, grid, cases, NULL, fixed, out, globals)
}

# `action` is the name of the Python function that gets the `arguments`.
carry_out <- function(action, model, arguments, grid, cases, sample, fixed, out, globals) {
  check_named(arguments, "further arguments", "workers = 2")
  if (is.null(out)) out <- tempfile("sweep-")
  if (!is_text(out)) refuse("out: give the path of a folder")
  exchange <- new_exchange()
  on.exit(unlink(exchange, recursive = TRUE))
  described <- describe_sweep(model, grid, cases, fixed, globals, exchange)
  session$last_folder <- full_path(out)
  request <- list(action = action, out = path.expand(out), sample = sample)
  request$arguments <- Filter(Negate(is.null), arguments)
  as_result(ask(c(request, described$request), exchange, described$live))
}

full_path <- function(path) {
  path <- path.expand(path)
  is_absolute <- grepl("^([/\\\\]|[A-Za-z]:)", path)
  if (is_absolute) path else file.path(getwd(), path)
}
