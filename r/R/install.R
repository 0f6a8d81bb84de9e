# Finds the command `sweep`, or installs it on request. The help is in man/.

PYTHONS <- c("python3", "python3.14", "python3.13", "python3.12", "python3.11", "python", "py")

private_environment <- function() file.path(tools::R_user_dir("sweepr", "data"), "environment")

program_in <- function(environment, name) {
  if (.Platform$OS.type == "windows") {
    file.path(environment, "Scripts", paste0(name, ".exe"))
  } else {
    file.path(environment, "bin", name)
  }
}

sweep_command <- function() {
  stated <- getOption("sweepr.command", Sys.getenv("SWEEP_COMMAND"))
  if (nzchar(stated)) {
    if (!file.exists(stated) || dir.exists(stated)) {
      refuse("options(sweepr.command) or SWEEP_COMMAND names ", stated, ", but there is no such file", class = "sweepr_not_found")
    }
    return(full_path(stated))
  }
  # RStudio's PATH often lacks the folder that pipx and uv install into.
  candidates <- c(program_in(private_environment(), "sweep"), Sys.which("sweep"), path.expand("~/.local/bin/sweep"))
  found <- candidates[file.exists(candidates)]
  if (!length(found)) {
    refuse(
      "the command `sweep` was not found. Install it with sweep_install(\"PATH OR GIT URL OF SWEEP\"), ",
      "or say where it is with options(sweepr.command = \"/path/to/sweep\")",
      class = "sweepr_not_found"
    )
  }
  unname(found[1L])
}

# Evaluates code that starts Python, with the environment variables that it should inherit.
with_command_variables <- function(code) {
  variables <- c(
    # Workers on this machine use this session's R and libraries.
    PATH = paste(R.home("bin"), Sys.getenv("PATH"), sep = .Platform$path.sep),
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep),
    R_TESTS = "",
    PYTHONIOENCODING = "utf-8",
    LD_LIBRARY_PATH = users_library_path()
  )
  before <- Sys.getenv(names(variables), NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(before)[is.na(before)])
    do.call(Sys.setenv, as.list(before[!is.na(before)]))
  })
  do.call(Sys.setenv, as.list(variables))
  code
}

# R adds the system's folders to LD_LIBRARY_PATH, which makes a Python from pyenv or conda load the wrong libpython.
users_library_path <- function() {
  script <- file.path(R.home("etc"), "ldpaths")
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1L]]
  if (length(folders) && file.exists(script)) {
    added <- system(sprintf("LD_LIBRARY_PATH=; . %s; echo \"$LD_LIBRARY_PATH\"", shQuote(script)), intern = TRUE)
    folders <- setdiff(folders, unlist(strsplit(added, ":", fixed = TRUE)))
  }
  paste(folders, collapse = ":")
}

sweep_install <- function(from, python = NULL, extras = character()) {
  if (missing(from) || !is_text(from)) refuse("from: give the path of a copy of sweep, or its git URL")
  requirement <- as_requirement(from, extras)
  python <- recent_python(if (is.null(python)) PYTHONS else python)
  environment <- private_environment()
  message("Installing sweep from ", from, " into ", environment)
  dir.create(dirname(environment), showWarnings = FALSE, recursive = TRUE)
  run_step(python, c("-m", "venv", environment), "Python could not make an environment (Debian needs python3-venv)")
  pip <- c("-m", "pip", "install", "--disable-pip-version-check", "--upgrade", requirement)
  run_step(program_in(environment, "python"), pip, "pip could not install sweep")
  command <- program_in(environment, "sweep")
  if (!file.exists(command)) refuse(from, " was installed, but it has no command `sweep`")
  invisible(command)
}

# A bare name is refused, since pip would install whichever package of a registry has that name.
as_requirement <- function(from, extras) {
  extras <- if (length(extras)) sprintf("[%s]", paste(extras, collapse = ",")) else ""
  if (file.exists(from)) return(paste0(normalizePath(from, "/"), extras))
  url <- sub("^([[:alnum:]._-]+@[[:alnum:].-]+):", "ssh://\\1/", sub("^git\\+", "", from))
  if (!grepl("^(https?|ssh|git|file)://", url)) refuse("from: ", from, " is neither a path that exists nor a git URL")
  if (nzchar(extras)) sprintf("sweep-engine%s @ git+%s", extras, url) else paste0("git+", url)
}

recent_python <- function(names) {
  test <- shQuote("import sys; sys.exit(sys.version_info < (3, 11))")
  for (path in Filter(nzchar, Sys.which(names))) {
    if (with_command_variables(system2(path, c("-c", test), stdout = FALSE, stderr = FALSE)) == 0L) return(path)
  }
  refuse("Python 3.11 or later was not found: install it, or give its path as `python`")
}

run_step <- function(program, arguments, failure) {
  if (with_command_variables(system2(program, shQuote(arguments))) != 0L) {
    refuse(failure, ": see what it printed above", class = NULL)
  }
}
