# Reads R code for the names that it takes from its surroundings.

# These find an object by a name that is given as text.
FINDING_BY_NAME <- c("get", "get0", "mget", "exists", "dynGet")
CALLING_BY_NAME <- c("match.fun", "do.call", "call", "getFunction", "as.name", "as.symbol")
READING <- "^(read.*|load|scan|fread|source|sys\\.source|sourceCpp|dyn\\.load|jags\\.model)$"
WRITING <- "^(write|fwrite|save|cat$|sink$|dump$|ggsave$|pdf$|png$)"

# Returns the name of the function that a call calls, without its package; "" if it has no name.
called_name <- function(call) {
  head <- call[[1L]]
  if (is.call(head) && identical(head[[1L]], quote(`::`))) head <- head[[3L]]
  if (is.name(head)) as.character(head) else ""
}

# Returns the parts of a call or of formals, without the empty ones, as in `x[, 1]`.
parts_of <- function(code) {
  parts <- as.list(code)
  parts[!vapply(parts, identical, NA, quote(expr = ))]
}

# Returns every call in the code, however deeply nested.
calls_in <- function(code) {
  if (!is.call(code) && !is.pairlist(code) && !is.expression(code)) return(list())
  inner <- unlist(lapply(parts_of(code), calls_in), recursive = FALSE, use.names = FALSE)
  c(if (is.call(code)) list(code), inner)
}

texts_in <- function(call) as.character(unlist(Filter(is.character, parts_of(call)[-1L])))

is_assignment <- function(call) called_name(call) %in% c("<-", "=") && length(call) == 3L

# Returns the variables that the code may read before it has set them itself.
# `known` are the variables that are local already.
free_variables <- function(code, known = character()) {
  free <- character()
  inner_functions <- list()

  # Returns the variables that are sure to be set once `code` has run.
  visit <- function(code, set) {
    if (is.name(code)) free <<- union(free, setdiff(as.character(code), set))
    if (!is.call(code)) return(set)
    head <- called_name(code)
    if (head == "function") {
      inner_functions <<- c(inner_functions, list(code))
    } else if (head %in% c("$", "@")) {
      set <- visit(code[[2L]], set)
    } else if (is_assignment(code) && !is.call(code[[2L]])) {
      set <- c(visit(code[[3L]], set), as.character(code[[2L]]))
    } else if (head == "for") {
      set <- visit(code[[4L]], c(visit(code[[3L]], set), as.character(code[[2L]])))
    } else if (head == "if") {
      set <- visit(code[[2L]], set)
      set <- intersect(visit(code[[3L]], set), if (length(code) == 4L) visit(code[[4L]], set) else set)
    } else if (head == "switch") {
      for (part in parts_of(code)[-1L]) visit(part, set)
    } else if (!head %in% c("::", ":::")) {
      if (is.call(code[[1L]])) set <- visit(code[[1L]], set)
      for (part in parts_of(code)[-1L]) set <- visit(part, set)
    }
    set
  }

  set <- visit(code, known)
  # An inner function is called later, when its surroundings have set their variables.
  for (inner in inner_functions) {
    local_names <- c(set, names(inner[[2L]]))
    for (part in c(parts_of(inner[[2L]]), list(inner[[3L]]))) free <- union(free, free_variables(part, local_names))
  }
  free
}

# Returns the functions that these calls call by name, among them `names<-` for `names(x) <- ...`.
called_functions <- function(calls) {
  heads <- Filter(is.name, lapply(calls, `[[`, 1L))
  replacing <- character()
  for (call in Filter(is_assignment, calls)) {
    target <- call[[2L]]
    while (is.call(target) && length(target) > 1L) {
      replacing <- c(replacing, paste0(called_name(target), "<-"))
      target <- target[[2L]]
    }
  }
  unique(c(vapply(heads, as.character, ""), replacing))
}

# Returns the texts in those calls whose function's name matches, with `file.path("data", "catch.csv")` joined.
texts_of_calls <- function(calls, pattern = "") {
  matching <- Filter(function(call) grepl(pattern, called_name(call)), calls)
  inner <- if (nzchar(pattern)) unlist(lapply(matching, calls_in), recursive = FALSE) else matching
  joining <- Filter(function(call) called_name(call) %in% c("file.path", "here"), inner)
  joined <- vapply(joining, function(call) paste(texts_in(call), collapse = "/"), "")
  unique(c(unlist(lapply(matching, texts_in)), joined))
}
