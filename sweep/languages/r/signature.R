# A model's parameters: their defaults, and the kinds of value that they expect.
# Sourced into the environment of driver.R, with describe.R.

CONSTANT <- c("c", "list", "(", "-", "+", "*", "/", "^", ":", "seq", "rep", "sqrt", "log", "exp", "pi", "T", "F")
MAKING_MATRICES <- c("matrix", "diag", "rbind", "cbind", "array", "outer", "t", "as.matrix")
MAKING_FRAMES <- c("data.frame", "as.data.frame", "expand.grid", "read.csv", "read.csv2", "read.table", "read.delim")
# Functions that draw no random number and touch no file.
HARMLESS <- c(
  CONSTANT, MAKING_MATRICES, "data.frame", "as.data.frame", "expand.grid", "{", "<-", "=", "if", "for", "return", "$",
  "[", "[[", "::", "==", "!=", "<", ">", "<=", ">=", "!", "&", "|", "&&", "||", "%%", "%/%", "%*%", "%in%", "~",
  "abs", "as.Date", "as.integer", "as.list", "as.numeric", "ceiling", "character", "colnames", "cos", "cumprod",
  "cumsum", "dim", "dimnames", "factor", "floor", "ifelse", "integer", "invisible", "is.na", "is.null", "length",
  "log10", "logical", "match.arg", "max", "mean", "min", "missing", "modifyList", "names", "ncol", "nrow", "numeric",
  "paste", "paste0", "plogis", "pmax", "pmin", "prod", "qlogis", "rev", "round", "rownames", "seq_along", "seq_len",
  "setNames", "sin", "stop", "stopifnot", "structure", "sum", "switch", "unlist", "with", "within"
)
# What code does to a parameter, where that tells its kind. "[," is an index of rows and columns.
AS_LIST <- c(
  "[[", "[", "for", "lapply", "sapply", "vapply", "mapply", "rapply", "Map", "Filter", "length", "lengths",
  "seq_along", "rev", "sample", "c", "map", "map_dbl", "map2", "imap", "map_dfr", "walk", "mclapply", "parLapply",
  "foreach", "expand.grid"
)
# These make a matrix of a list, so that what follows them says nothing of the value that was passed.
JOINING_LISTS <- c("is.list", "unlist", "do.call", "Reduce", "simplify2array", "bind_rows", "rbindlist")
AS_TABLE <- c("[,", "$", "%*%", "nrow", "ncol", "dim", "eigen", "solve", "chol", "t", "diag", "apply", "*", "/", "+", "-")
# These fail on a list. "[name" is an index such as parms["r"], and "state" is what deSolve starts from.
AS_NUMBERS <- c("+", "-", "*", "/", "^", "%*%", "sum", "exp", "log", "sqrt", "[name", "state")
AS_LIST_OR_NUMBERS <- c(
  "", "assigned", "<-", "=", "(", "[", "[[", "c", "names", "length", "rep", "as.list", "as.numeric", "unlist", "is.null"
)
AS_TEXT <- c(
  "assigned", "index", "switch", "==", "!=", "%in%", "match", "match.arg", "pmatch", "paste", "paste0", "sprintf",
  "get", "get0", "exists", "call", "as.name", "as.symbol", "parse", "is.character", "grepl", "tolower", "toupper",
  "list", "c", "data.frame", "cat", "message", "identical"
)
TAKING_FUNCTIONS <- c("FUN", "f", "fn", "fun", "func", "gr", "statistic", ".f")
MOST_CELLS <- 1000L # of a field's default, or of the parts of a list, to describe

is_users_function <- function(value) typeof(value) == "closure" && identical(topenv(environment(value)), globalenv())

function_named <- function(name, place) if (nzchar(name)) get0(name, place, mode = "function")

# Uses ----

# The variable or field that an argument names: `A` or `parms$A`.
name_of <- function(argument) {
  if (is.name(argument)) return(as.character(argument))
  if (is.call(argument) && identical(argument[[1L]], quote(`$`))) return(paste0("$", as.character(argument[[3L]])))
  ""
}

# Returns the function that a call calls, or NULL if it is not known.
# No package is loaded for this but deSolve, since some take seconds.
callee_of <- function(call, place) {
  head <- call[[1L]]
  if (is.name(head)) return(function_named(as.character(head), place))
  if (nzchar(called(call)) && as.character(head[[2L]]) %in% c(loadedNamespaces(), "deSolve")) {
    tryCatch(eval(head), error = function(error) NULL)
  }
}

# For each argument of a call, the parameter that it goes to, or "".
receivers <- function(call, callee) {
  parameters <- character(length(call) - 1L)
  if (typeof(callee) != "closure") return(parameters)
  numbered <- call
  numbered[-1L] <- as.list(seq_along(parameters))
  matched <- tryCatch(as.list(match.call(callee, numbered, expand.dots = FALSE))[-1L], error = function(error) NULL)
  matched <- unlist(matched[names(matched) != "..."])
  parameters[matched] <- as.character(names(matched))
  parameters
}

# A row for each time that a call uses a name: how, and under which name in which function the value goes on.
uses_in_call <- function(call, place) {
  head <- called(call)
  as_head <- if (is.name(call[[1L]])) c(head, "called", "", "")
  if (length(call) < 2L || head == "function") return(as_head)
  names <- vapply(as.list(call)[-1L], name_of, "", USE.NAMES = FALSE)
  if (!any(nzchar(names))) return(as_head)
  how <- rep(head, length(names))
  callee_name <- next_name <- character(length(names))
  if (head %in% c("<-", "=", "<<-")) {
    how[1L] <- "assigned"
    next_name[2L] <- names[1L]
  } else if (head %in% c("[", "[[")) {
    how[-1L] <- "index"
    if (length(names) > 2L) how[1L] <- "[,"
    if (head == "[" && length(names) == 2L && is.character(call[[3L]])) how[1L] <- "[name"
  } else if (head %in% c("for", "$")) {
    how <- if (head == "for") c("assigned", "for", "") else c("$", "")
  } else if (head == "list" && !is.null(names(call))) {
    next_name <- paste0("$", names(call)[-1L])
  } else {
    callee <- callee_of(call, place)
    parameters <- receivers(call, callee)
    if (is_users_function(callee)) {
      how[] <- ""
      callee_name[] <- head
      next_name <- parameters
    } else if (!"dllname" %in% names(call)) { # deSolve takes the names of compiled functions as text
      how[parameters %in% TAKING_FUNCTIONS] <- "called"
    }
    if (!is_users_function(callee) && all(c("y", "func") %in% parameters)) {
      how[parameters == "y"] <- "state"
      # deSolve hands `parms` on as the third argument of `func`.
      func <- call[[match("func", parameters) + 1L]]
      derivatives <- if (is.name(func)) function_named(as.character(func), place)
      if (is_users_function(derivatives) && length(formals(derivatives)) >= 3L) {
        how[parameters == "parms"] <- ""
        callee_name[parameters == "parms"] <- as.character(func)
        next_name[parameters == "parms"] <- names(formals(derivatives))[3L]
      }
    }
  }
  rbind(as_head, cbind(names, how, callee_name, next_name)[nzchar(names), , drop = FALSE])
}

uses_in <- function(fun) {
  calls <- c(calls_in(formals(fun)), calls_in(body(fun)))
  rows <- lapply(calls, uses_in_call, place = environment(fun))
  uses <- do.call(rbind, c(list(matrix("", 0L, 4L)), rows))
  dimnames(uses) <- list(NULL, c("name", "how", "callee", "next_name"))
  uses
}

# The uses in the model, and in each function of the user's that it calls or passes on.
uses_by_function <- function(model) {
  tables <- list(uses_in(model))
  names(tables) <- "(model)"
  waiting <- tables[[1L]][, "name"]
  seen <- character()
  while (length(waiting <- setdiff(waiting, seen))) {
    name <- waiting[1L]
    seen <- c(seen, name)
    callee <- function_named(name, if (is.primitive(model)) globalenv() else environment(model))
    if (is_users_function(callee)) {
      tables[[name]] <- uses_in(callee)
      waiting <- c(waiting, tables[[name]][, "name"])
    }
  }
  tables
}

# All that is done to a parameter, following it through assignments, lists and the user's functions.
uses_of <- function(name, tables) {
  uses <- seen <- character()
  follow <- function(name, scope) {
    if (!nzchar(name) || name == "$" || paste(scope, name) %in% seen || is.null(tables[[scope]])) return()
    seen <<- c(seen, paste(scope, name))
    if (startsWith(name, "$")) for (other in names(tables)) follow(name, other)
    rows <- tables[[scope]][tables[[scope]][, "name"] == name, , drop = FALSE]
    uses <<- union(uses, rows[, "how"])
    for (i in seq_len(nrow(rows))) {
      follow(rows[[i, "next_name"]], if (nzchar(rows[[i, "callee"]])) rows[[i, "callee"]] else scope)
    }
  }
  follow(name, "(model)")
  uses
}

is_used_as_list <- function(uses) {
  if (any(JOINING_LISTS %in% uses)) return(TRUE)
  is_replaced <- all(c("assigned", "sapply") %in% uses)
  any(AS_LIST %in% uses) && (is_replaced || !any(AS_TABLE %in% uses))
}

is_used_as_numbers <- function(uses) any(AS_NUMBERS %in% uses) && all(uses %in% c(AS_NUMBERS, AS_LIST_OR_NUMBERS))

# In a model that does matrix algebra, a list of lists of rows is a list of matrices.
form_of_lists <- function(tables) {
  if (any(c("%*%", "eigen") %in% do.call(rbind, tables)[, "name"])) "list" else "nested"
}

# The names that would be lists as fields, used as `parms$groups` or inside with().
nested_fields <- function(tables) {
  uses <- do.call(rbind, tables)
  by_name <- split(uses[, "how"], sub("^\\$", "", uses[, "name"]))
  as.character(names(Filter(is_used_as_list, by_name)))
}

# Defaults ----

# Whether working the code out can change nothing, and gives the same every time.
is_harmless <- function(code, place, depth = 0L) {
  if (!is.call(code) || identical(code[[1L]], quote(`function`))) return(TRUE)
  head <- called(code)
  callee <- if (is.name(code[[1L]])) function_named(head, place)
  if (is_users_function(callee)) {
    inside <- c(as.list(formals(callee)), list(body(callee)))
    is_safe <- depth < 5L && all(vapply(inside, is_harmless, NA, environment(callee), depth + 1L))
  } else {
    is_safe <- head %in% HARMLESS
  }
  is_safe && all(vapply(as.list(code)[-1L], is_harmless, NA, place, depth))
}

# Whether each name in the code means what it means in a fresh R. `F` may well be a fishing mortality.
is_constant <- function(code, place) {
  is_unmasked <- function(name, mode) identical(get0(name, place, mode = mode), get(name, baseenv()))
  all(all.names(code) %in% CONSTANT) &&
    all(vapply(all.vars(code), is_unmasked, NA, "any")) &&
    all(vapply(setdiff(all.names(code), all.vars(code)), is_unmasked, NA, "function"))
}

is_plain_data <- function(value) {
  if (!all(names(attributes(value)) == "names")) return(FALSE)
  if (is.list(value)) return(all(vapply(value, is_plain_data, NA)))
  typeof(value) %in% c("NULL", "logical", "integer", "double", "character")
}

has_fields <- function(value) {
  (is.list(value) || is.atomic(value)) && length(value) %in% seq_len(MOST_CELLS) && !is.null(names(value))
}

as_code <- function(code) paste(deparse(code, control = c("keepInteger", "keepNA", "digits17", "niceNames")), collapse = "\n")

describe_field <- function(value, code) {
  if (has_fields(value) && !inherits(value, "POSIXlt")) {
    keys <- setdiff(names(value), c("", NA))
    fields <- lapply(keys, function(key) describe_field(value[[key]], call("[[", code, key)))
    return(list(code = as_code(code), fields = stats::setNames(fields, keys)))
  }
  if (is_plain_data(value) && length(value) <= MOST_CELLS) list(constant = value) else list(code = as_code(code))
}

type <- function(storage = "", form = "", parts = list()) list(storage, form, parts)

# Only a constant default asks for integers or text: any other may happen to be one.
type_of_value <- function(value, is_exact) {
  if (is.function(value)) return(type("function"))
  if (is.list(value)) {
    parts <- lapply(utils::head(unclass(value), MOST_CELLS), type_of_value, is_exact)
    return(type("list", if (is.data.frame(value)) "data.frame" else "", parts))
  }
  if (is.null(value) || !is.atomic(value)) return(type())
  type(if (is_exact) typeof(value) else "double", if (is.array(value)) "matrix" else "")
}

type_of_code <- function(code) {
  head <- if (is.call(code)) called(code) else ""
  if (head == "function") return(type("function"))
  if (head == "list") return(type("list"))
  if (head == "c") return(type("double"))
  if (head %in% MAKING_MATRICES) return(type("double", "matrix"))
  if (head %in% MAKING_FRAMES) return(type("list", "data.frame"))
  type()
}

# A default is worked out here only if the call cannot matter to it: it names no parameter or local variable.
describe_default <- function(model, model_name, name, local_names) {
  code <- formals(args(model))[[name]]
  place <- if (is.primitive(model)) baseenv() else environment(model)
  left_to_r <- list(default = list(code = deparse(code, nlines = 1L)), type = type_of_code(code))
  if (any(all.vars(code) %in% local_names$variables) || any(all.names(code) %in% local_names$functions)) return(left_to_r)
  if (!is_harmless(code, place)) return(left_to_r)
  value <- tryCatch(list(eval(code, new.env(parent = place))), error = function(error) NULL)
  if (is.null(value)) return(left_to_r)
  value <- value[[1L]]
  is_exact <- is_constant(code, place) && is_plain_data(value)
  described <- list(default = left_to_r$default, type = type_of_value(value, is_exact))
  if (!identical(place, globalenv()) && !is_exact) {
    code <- bquote(eval(formals(.(model_name))[[.(name)]], environment(.(model_name))))
  }
  if (has_fields(value)) described$default <- describe_field(value, code)
  if (is_exact) described$constant <- list(constant = value, code = as_code(code))
  described
}

describe_parameter <- function(name, model, model_name, tables, local_names) {
  uses <- uses_of(name, tables)
  direct <- tables[[1L]]
  is_tested <- any(direct[, "name"] == name & direct[, "how"] %in% c("missing", "hasArg"))
  is_generic <- any(direct[, "name"] %in% c("UseMethod", "standardGeneric"))
  has_default <- !identical(formals(args(model))[[name]], quote(expr = ))
  described <- list(default = list(code = ""), type = type())
  if (has_default) described <- describe_default(model, model_name, name, local_names)
  storage <- described$type[[1L]]
  if (storage == "function" || (storage == "" && "called" %in% uses)) {
    described$type[[1L]] <- if (any(AS_TEXT %in% uses)) "" else "function"
  }
  if (described$type[[1L]] == "" && is_used_as_numbers(uses)) described$type[[1L]] <- "double"
  if (described$type[[2L]] == "" && is_used_as_list(uses)) described$type[[2L]] <- form_of_lists(tables)
  c(described, list(
    can_tell_if_missing = is_tested || is_generic, # a method may have a default of its own
    is_required = !has_default && !any(c("missing", "hasArg") %in% uses),
    is_called = storage == "function" || "called" %in% uses
  ))
}

describe_signature <- function(model, model_name) {
  tables <- uses_by_function(model)
  parameters <- as.character(names(formals(args(model))))
  direct <- tables[[1L]]
  definitions <- vapply(calls_in(body(model)), defined_function, "")
  local_names <- list(
    variables = c(parameters, direct[direct[, "how"] == "assigned", "name"]),
    functions = definitions[!is.na(definitions)]
  )
  list(
    parameters = sapply(
      setdiff(parameters, "..."), describe_parameter, model, model_name, tables, local_names, simplify = FALSE
    ),
    takes_any_name = "..." %in% parameters,
    nested_fields = nested_fields(tables)
  )
}
