# What the engine needs to know of a model before it runs: its files, packages and code.
# Sourced into the environment of driver.R, with signature.R.

SOURCING <- "^(source|sys\\.source)$"
READING <- "^(read.*|load|scan|fread|sourceCpp|dyn\\.load|jags\\.model)$"
BY_NAME <- c("get", "get0", "mget", "match.fun", "do.call", "eval")

# Returns every call in the code, however deeply nested.
calls_in <- function(code) {
  if (!is.call(code) && !is.expression(code) && !is.pairlist(code)) return(list())
  inner <- lapply(as.list(code), function(part) if (!missing(part)) calls_in(part))
  c(if (is.call(code)) list(code), unlist(inner, recursive = FALSE, use.names = FALSE))
}

# Returns the name of the function that a call calls, without its package; "" if it has no name.
called <- function(call) {
  head <- call[[1L]]
  if (is.call(head) && identical(head[[1L]], quote(`::`))) head <- head[[3L]]
  if (is.name(head)) as.character(head) else ""
}

texts_in <- function(call) as.character(unlist(Filter(is.character, as.list(call)[-1L])))

# The paths that are written out in calls of these functions, also as file.path("data", "catch.csv").
paths_in <- function(code, pattern) {
  as.character(unlist(lapply(calls_in(code), function(call) {
    if (grepl(pattern, called(call))) {
      joined <- Filter(function(inner) called(inner) %in% c("file.path", "here"), calls_in(call))
      c(texts_in(call), vapply(joined, function(inner) paste(texts_in(inner), collapse = "/"), ""))
    }
  })))
}

is_file <- function(paths) file.exists(paths) & !dir.exists(paths)

# The model's own folder, unless it names files from where the user stands, as in an RStudio project.
starting_folder <- function(path, current) {
  named <- paths_in(read_code(path), paste0(SOURCING, "|", READING))
  only_here <- is_file(file.path(current, named)) & !is_file(file.path(dirname(path), named))
  if (any(only_here)) current else dirname(path)
}

# Returns the full paths of those files that exist, each looked for first in the folders `places`.
existing <- function(paths, places) {
  found <- lapply(paths, function(path) {
    candidates <- c(file.path(places, path), path)
    utils::head(candidates[is_file(candidates)], 1L)
  })
  unique(normalizePath(as.character(unlist(found)), "/"))
}

# Returns the name of the function that a statement defines, or NA.
defined_function <- function(statement) {
  defines <- is.call(statement) && called(statement) %in% c("<-", "=") && is.name(statement[[2L]]) &&
    is.call(statement[[3L]]) && called(statement[[3L]]) == "function"
  if (defines) as.character(statement[[2L]]) else NA_character_
}

names_in <- function(code) {
  unlist(lapply(calls_in(code), function(call) c(all.names(call), texts_in(call))))
}

is_declaration <- function(statement) {
  is.call(statement) && called(statement) %in% c("<-", "=") && is.call(statement[[2L]]) &&
    called(statement[[2L]]) == "attr" && "sweep" %in% texts_in(statement[[2L]])
}

# Every name and text in the code, also those in the defaults of its functions.
words_in <- function(code) {
  if (is.name(code) || is.character(code)) return(as.character(code))
  if (!is.call(code) && !is.pairlist(code)) return(character())
  words <- lapply(as.list(code), function(part) if (!missing(part)) words_in(part))
  unique(as.character(unlist(words, use.names = FALSE)))
}

# Which statements the model reaches by calls: all but the functions that nothing names outside a default.
# Stored results hold a digest of just these, so the rule must not change. code.py follows the other ways.
is_reached_by_calls <- function(statements, name) {
  defines <- vapply(statements, defined_function, "")
  uses <- lapply(statements, names_in)
  is_operator <- grepl("^[^[:alpha:]]|<-$|^Ops\\.", defines)
  kept <- is.na(defines) | defines == name
  repeat {
    used <- unique(unlist(uses[kept]))
    is_method <- vapply(defines, function(defined) any(startsWith(defined, paste0(used, "."))), NA) %in% TRUE
    more <- kept | defines %in% used | is_method | any(BY_NAME %in% used) | is_operator
    if (identical(more, kept)) return(kept)
    kept <- more
  }
}

packages_in <- function(code) {
  unique(as.character(unlist(lapply(calls_in(code), function(call) {
    if (identical(call[[1L]], quote(`::`))) {
      as.character(call[[2L]])
    } else if (called(call) %in% c("library", "require") && length(call) > 1L && is.null(call$character.only)) {
      as.character(call[[2L]])
    }
  }))))
}

# Leaves out R's own packages, and any that is not installed.
versions_of <- function(packages) {
  packages <- setdiff(packages, c("base", getOption("defaultPackages")))
  packages <- Filter(function(package) nzchar(system.file(package = package)), packages)
  sapply(packages, function(package) as.character(utils::packageVersion(package)), simplify = FALSE)
}

exact_lines <- function(code) deparse(code, control = c("keepInteger", "keepNA", "digits17"))

# The code of the model's file and of all that it sources, by path.
code_by_file <- function(path, places) {
  code <- list()
  waiting <- unique(c(normalizePath(path, "/"), sourced))
  while (length(waiting)) {
    file <- waiting[1L]
    code[[file]] <- read_code(file)
    named <- existing(paths_in(code[[file]], SOURCING), c(places, dirname(file)))
    waiting <- setdiff(c(waiting, named), names(code))
  }
  code
}

describe_statement <- function(statement, file, is_reached, places) {
  list(
    file = file,
    defines = defined_function(statement),
    is_reached = is_reached,
    lines = exact_lines(statement),
    words = words_in(statement),
    reads = existing(paths_in(statement, READING), places),
    writes = existing(paths_in(statement, "^(write|save|cat|sink|dump)"), places),
    versions = versions_of(packages_in(statement))
  )
}

describe_files <- function(name, path, start) {
  places <- c(start, dirname(path))
  code <- code_by_file(path, places)
  statements <- unlist(lapply(code, as.list), recursive = FALSE, use.names = FALSE)
  files <- rep(names(code), lengths(code))
  is_reached <- is_reached_by_calls(statements, name)
  described <- lapply(which(!vapply(statements, is_declaration, NA)), function(i) {
    describe_statement(statements[[i]], files[i], is_reached[i], places)
  })
  list(files = names(code), statements = described)
}

# `path` is NULL for a function of a package.
describe <- function(model, model_name, path, start) {
  code <- list(files = character(), statements = list(), installed = exact_lines(model))
  if (!is.null(path)) code <- describe_files(as.character(model_name), path, start)
  c(code, describe_signature(model, model_name), list(
    start = start,
    versions = c(list(R = as.character(getRversion())), versions_of(.packages())),
    declared = attr(model, "sweep")
  ))
}
