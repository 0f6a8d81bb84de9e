# Turns the model and the parameters' values that the user gives into a request.

LONGEST_LABEL <- 40L

# Returns a list with `name` and either `fun` or `file`, for an R model; or with `target`, for any other.
# `code` is the argument as it was written.
as_model <- function(model, code) {
  if (is.function(model)) {
    if (is.call(code) && called_name(code) == "::") code <- code[[3L]]
    return(list(name = if (is.name(code)) as.character(code) else "model", fun = model, is_named = is.name(code)))
  }
  if (!is_text(model)) refuse("model: give a function, \"file.R:function\", or a name from sweep_list()")
  in_package <- regmatches(model, regexec("^([[:alnum:].]+)::([^:]+)$", model))[[1L]]
  if (length(in_package)) return(list(name = in_package[3L], fun = getExportedValue(in_package[2L], in_package[3L])))
  in_file <- regmatches(model, regexec("^(.+\\.[Rr]):([^:]+)$", model))[[1L]]
  if (!length(in_file)) return(list(target = path.expand(model)))
  if (!file.exists(in_file[2L])) refuse("there is no file ", in_file[2L], " in ", getwd())
  list(name = in_file[3L], file = normalizePath(in_file[2L], "/"))
}

is_text <- function(value) is.character(value) && length(value) == 1L && !is.na(value)

check_named <- function(values, argument, example) {
  if (!length(values)) return(invisible())
  names <- names(values)
  if (is.null(names) || !all(nzchar(names))) refuse(argument, ": give each a name, as in ", example)
  if (anyDuplicated(names)) refuse(argument, ": ", names[anyDuplicated(names)], " is given twice")
}

# Returns the values along an axis, or down a column of cases, as a list.
each_value <- function(values, name) {
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  is_list <- is.list(values) && (!is.object(values) || inherits(values, "AsIs"))
  if (is_list) return(unclass(values))
  if (is.null(values) || !is.atomic(values) || length(dim(values)) > 1L) {
    refuse(name, ": give a vector or a list of values. One value that is not a number or text goes in `fixed`")
  }
  if (is.object(values)) lapply(seq_along(values), function(i) unname(values[i])) else as.list(unname(values))
}

# Whether the command can hold the value as it is. It reads the text "NA" as a missing value.
is_plain <- function(value) {
  (is.numeric(value) || is.logical(value) || is.character(value)) && length(value) == 1L &&
    is.null(attributes(value)) && !is.na(value) && !identical(value, "NA")
}

names_or_blanks <- function(values) if (is.null(names(values))) character(length(values)) else names(values)

is_self_describing <- function(value) {
  is.atomic(value) && length(value) == 1L &&
    (is.character(value) || is.factor(value) || inherits(value, "Date") || is.na(value))
}

label_of <- function(value) {
  if (is.atomic(value) && length(value) == 1L) return(if (is.na(value) && !identical(value, NaN)) "NA" else format(value))
  text <- gsub("\\s+", " ", paste(deparse(value, nlines = 5L, control = "niceNames"), collapse = " "))
  if (nchar(text) <= LONGEST_LABEL) text else paste0(substr(text, 1L, LONGEST_LABEL - 3L), "...")
}

# Returns the column that stands for these values in results: the values themselves, or labels if no column holds them.
column_of <- function(given, values) {
  if (is.atomic(given)) return(unname(given))
  if (inherits(given, "POSIXlt")) return(as.POSIXct(given))
  labels <- vapply(values, label_of, "", USE.NAMES = FALSE)
  is_named <- nzchar(names_or_blanks(values))
  if (!any(is_named) && all(vapply(values, is_plain, NA)) && length(unique(lapply(values, mode))) == 1L) {
    return(unlist(values))
  }
  labels[is_named] <- names(values)[is_named]
  # Different values may begin alike.
  labelled <- unname(Map(list, labels, values))
  distinct <- labelled[!duplicated(labelled)]
  numbers <- vapply(labelled, position_in, 0L, items = distinct)
  levels <- make.unique(labels[match(seq_along(distinct), numbers)], " #")
  factor(levels[numbers], levels)
}

# Returns the grid, cases and fixed values for the request, and what `save_model` needs of them.
# A value that is not plain is saved for the workers, and the command gets a key: its label and its digest.
as_design <- function(grid, cases, fixed, finds_by_name) {
  design <- list(values = list(), needs = list(), types = list(), columns = list())

  key_or_value <- function(value, label, name) {
    names_global <- finds_by_name && is_text(value) && identical(home_of(value, globalenv(), "any"), globalenv())
    if (is_plain(value) && !names_global) return(value)
    found <- dependencies_of(value, paste("the value of", name), also = if (names_global) value)
    # A key seeds its runs, so it holds nothing that depends on options() or on R's version, as deparse() does.
    if (!nzchar(label)) label <- if (is_self_describing(value)) paste(value) else class(value)[1L]
    key <- sprintf("%s [%s]", label, substr(digest(unname(found$digests)), 1L, 12L))
    design$values[key] <<- list(value)
    design$needs <<- c(design$needs, found)
    key
  }

  encode <- function(values, name) {
    plain <- Filter(is_plain, values)
    design$types[[name]] <<- if (length(plain) && all(vapply(plain, is.integer, NA))) "integer" else "any"
    unname(Map(key_or_value, values, names_or_blanks(values), name))
  }

  encode_varied <- function(given, name) {
    values <- each_value(given, name)
    design$columns[[name]] <<- column_of(given, values)
    encode(values, name)
  }

  design$request <- list(
    grid = Map(encode_varied, grid, names(grid)),
    cases = Map(encode_varied, cases, names(cases)),
    fixed = Map(function(value, name) encode(list(value), name)[[1L]], fixed, names(fixed))
  )
  design
}

# Returns the part of a request that says what to run, and the live objects that a plain call needs.
describe_sweep <- function(model, grid, cases, fixed, globals, exchange) {
  check_named(grid, "grid", "list(r = c(0.1, 0.2))")
  check_named(fixed, "fixed", "list(years = 20)")
  if (!is.null(cases) && !is.data.frame(cases)) refuse("cases: give a data frame, with a row for each case")
  for (name in globals) {
    if (!exists(name, globalenv())) refuse("globals: the session has no object ", name)
  }
  grid <- as.list(grid)
  fixed <- as.list(fixed)
  labels <- cases[["case"]]
  if (is.null(labels) && !is.null(cases)) labels <- seq_len(nrow(cases))
  cases <- as.list(cases)[setdiff(names(cases), "case")]

  if (!is.null(model$target)) {
    listed <- function(axes) Map(function(values, name) unname(each_value(values, name)), axes, names(axes))
    request <- list(model = model$target, grid = listed(grid), cases = listed(cases), fixed = fixed)
    return(list(request = c(request, list(labels = as.list(labels)))))
  }
  found <- dependencies_of(model$fun, model$name, globals)
  if (model$name %in% names(found$globals) && !identical(found$globals[[model$name]], model$fun)) {
    model$name <- paste0(model$name, "_model") # it calls another function of its own name
    found <- dependencies_of(model$fun, model$name, globals)
  }
  design <- as_design(grid, cases, fixed, finds_by_name(found))
  save_model(model, design, found, file.path(exchange, "saved"))
  list(
    request = c(design$request, list(labels = as.list(labels))),
    live = list(name = model$name, fun = model$fun, values = design$values, needs = c(list(found), design$needs))
  )
}
