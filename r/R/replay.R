# Carries out one run in this session: to check the workers' result, or for the user to debug.

# Evaluates the command's lines for one run, and returns the environment that holds their `result`.
# The session's random stream and folder stay as they were.
run_here <- function(lines, name, fun, values) {
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  folder <- getwd()
  on.exit({
    setwd(folder)
    if (!is.null(seed)) {
      assign(".Random.seed", seed, globalenv())
    } else if (exists(".Random.seed", globalenv(), inherits = FALSE)) {
      rm(".Random.seed", envir = globalenv())
    }
  })
  place <- list2env(list(.sweep_values = values), parent = globalenv())
  assign(name, fun, place)
  for (statement in parse(text = lines, keep.source = FALSE)) eval(statement, place)
  place
}

# Returns a function that puts back the variables that the model uses, in case it sets them with `<<-`.
# Otherwise the check would itself change the model, and the next call would be refused.
variables_restorer <- function(needs) {
  places <- list(list(place = globalenv(), names = unlist(lapply(needs, function(found) names(found$globals)))))
  for (found in needs) {
    whole <- lapply(found$whole, function(place) list(place = place, names = ls(place, all.names = TRUE), is_whole = TRUE))
    places <- c(places, found$scopes, whole)
  }
  before <- lapply(places, function(item) {
    names <- setdiff(intersect(item$names, ls(item$place, all.names = TRUE)), "...")
    names <- Filter(function(name) !bindingIsActive(name, item$place) && !bindingIsLocked(name, item$place), names)
    Filter(Negate(is.null), sapply(names, value_of_variable, item$place, simplify = FALSE))
  })
  function() {
    for (i in seq_along(places)) {
      place <- places[[i]]$place
      for (name in names(before[[i]])) assign(name, before[[i]][[name]][[1L]], place)
      if (isTRUE(places[[i]]$is_whole)) rm(list = setdiff(ls(place, all.names = TRUE), places[[i]]$names), envir = place)
    }
  }
}

# Runs the lines that the command has left in call.R, which write the result for it to compare.
answer_plain_call <- function(exchange, live) {
  path <- file.path(exchange, "call.R")
  lines <- readLines(path, encoding = "UTF-8")
  unlink(path)
  restore_variables <- variables_restorer(live$needs)
  session_options <- options()
  device <- grDevices::dev.cur()
  grDevices::pdf(NULL) # takes the model's plots
  hidden_device <- grDevices::dev.cur()
  on.exit({
    restore_variables()
    options(session_options)
    if (hidden_device %in% grDevices::dev.list()) grDevices::dev.off(hidden_device)
    if (device %in% grDevices::dev.list()) grDevices::dev.set(device)
  })
  failure <- tryCatch(
    {
      utils::capture.output(invisible(suppressWarnings(suppressMessages(run_here(lines, live$name, live$fun, live$values)))))
      character()
    },
    error = conditionMessage
  )
  writeLines(enc2utf8(failure), file.path(exchange, "called.draft"), useBytes = TRUE)
  file.rename(file.path(exchange, "called.draft"), file.path(exchange, "called"))
}

sweep_replay <- function(x = NULL, run = NULL, model = NULL, debug = FALSE) {
  caller <- parent.frame()
  reply <- ask(c(list(action = "replay", run = run), stored_sweep(x, may_be_part = TRUE)))
  message("Replaying ", reply$where)
  folder <- setwd(reply$home)
  on.exit(setwd(folder))
  objects <- list()
  if (!is.null(reply$saved)) {
    stored <- readRDS(reply$saved)
    objects <- unpack(stored$saved)
    # What the session lacks, as a new one does, is taken from the sweep.
    lacking <- Filter(function(name) !is_users(name, globalenv()), as.character(names(objects$globals)))
    do.call(attach, list(objects$globals[lacking], name = "sweepr:replay", warn.conflicts = FALSE))
    on.exit(detach("sweepr:replay"), add = TRUE)
  }
  if (is.null(model)) model <- model_for_replay(reply, objects, caller)
  if (debug) debugonce(model)
  run_here(reply$lines, reply$name, model, objects$values)$result
}

is_users <- function(name, place, mode = "any") {
  home <- home_of(name, place, mode)
  !is.null(home) && !is_shared(home)
}

# The session's function of the model's name comes first, since the user may have edited it or called debug() on it.
model_for_replay <- function(reply, objects, caller) {
  if (reply$is_named && is_users(reply$name, caller, "function")) return(get(reply$name, caller, mode = "function"))
  if (is.null(reply$file)) return(objects$globals[[reply$name]])
  place <- new.env(parent = globalenv())
  sys.source(reply$file, place, keep.source = TRUE)
  get(reply$name, place)
}
