skip_without_command <- function() {
  skip_if(inherits(try(sweep_command(), silent = TRUE), "try-error"), "the command sweep is not installed")
}

# Evaluates code as if it were typed at the prompt, and removes what it defined when the test ends.
at_prompt <- function(code, test = parent.frame()) {
  before <- ls(globalenv(), all.names = TRUE)
  remove_new <- function() rm(list = setdiff(ls(globalenv(), all.names = TRUE), before), envir = globalenv())
  do.call(on.exit, list(as.call(list(remove_new)), add = TRUE), envir = test)
  eval(substitute(code), globalenv())
}

# Runs a script in a new session, and returns what it prints.
in_new_session <- function(lines) {
  script <- tempfile(fileext = ".R")
  writeLines(c("library(sweepr)", lines), script)
  with_command_variables(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE, stderr = TRUE))
}

# Without Dask, and without the spot checks' processes, to spare time.
quick_run <- function(model, ...) sweep_run(model, ..., workers = 0, verify = FALSE, progress = FALSE)
