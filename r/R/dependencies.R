# Finds all that a value needs from the session, and gives each part a digest that is the same in every session.

GROUP_GENERICS <- c("Ops", "Math", "Summary")
# These record where an object came from, or are addresses in memory.
IGNORED_ATTRIBUTES <- c("srcref", "srcfile", "wholeSrcref", ".Environment", ".internal.selfref", "sweep")

# Returns what `value` needs, as an environment with these fields:
#   digests   of the value, under `name`, and of each global object
#   globals   the objects of the global environment, or of attached data, by name
#   scopes    the local environments that its functions were made in, each with the `names` that they use
#   whole     the environments that must be kept with all that they hold
#   packages  the attached packages that it uses
#   classes, calls, texts   those that occur in it
# `also` names further global objects to take.
dependencies_of <- function(value, name, also = character()) {
  found <- list2env(list(
    digests = character(), globals = list(), scopes = list(), whole = list(), packages = character(),
    classes = character(), calls = list(), texts = character(), uses_s4 = FALSE
  ))
  for (global in also) look_up(global, globalenv(), "any", found)
  found$digests[[name]] <- digest_of_part(value, name, found)
  repeat {
    for (method in methods_in_use(found)) look_up(method, globalenv(), "any", found)
    waiting <- setdiff(names(found$globals), names(found$digests))
    if (!length(waiting)) return(found)
    for (global in waiting) found$digests[[global]] <- digest_of_part(found$globals[[global]], global, found)
  }
}

digest_of_part <- function(value, name, found) {
  found$part <- name
  found$visited <- list()
  digest(outline(value, found))
}

digest <- function(plain) {
  path <- tempfile()
  on.exit(unlink(path))
  header <- seq_len(14L) # holds R's version
  writeBin(serialize(plain, NULL, version = 2L)[-header], path)
  unname(tools::md5sum(path))
}

# Returns a value as nested lists of bare vectors, without what differs between sessions, such as byte code.
outline <- function(value, found) {
  refuse_if_bound_to_session(value, found$part)
  if (is.object(value)) found$classes <- union(found$classes, class(value))
  if (isS4(value)) {
    found$uses_s4 <- TRUE
    if (!is.null(definition <- outline_of_s4_definition(value, found))) return(definition)
  }
  content <- switch(typeof(value),
    closure = outline_of_function(value, found),
    environment = outline_of_environment(value, found),
    language = ,
    symbol = ,
    expression = outline_of_code(value, attr(value, ".Environment"), found),
    list = ,
    pairlist = lapply(unname(parts_of(unclass(value))), outline, found),
    builtin = ,
    special = deparse(value),
    if (is.atomic(value)) outline_of_vector(value, found)
  )
  attributes <- as.list(attributes(value))
  kept <- sort(setdiff(as.character(names(attributes)), IGNORED_ATTRIBUTES), method = "radix")
  list(typeof(value), content, kept, lapply(unname(attributes[kept]), outline, found))
}

refuse_if_bound_to_session <- function(value, part) {
  if (inherits(value, "connection")) {
    refuse(part, " is or holds a connection, which other processes cannot use: open it inside the function")
  }
  if (inherits(value, c("NativeSymbol", "NativeSymbolInfo"))) {
    refuse(
      part, " calls code that was compiled in this session, which other processes cannot use: ",
      "put it in a package, or compile it in a file and give the model as \"model.R:simulate\""
    )
  }
}

outline_of_vector <- function(value, found) {
  attributes(value) <- NULL
  if (!is.character(value)) return(c(value))
  if (length(value) == 1L) found$texts <- union(found$texts, value) # it may name a file
  enc2utf8(c(value))
}

outline_of_function <- function(fun, found) {
  code <- call("function", formals(fun), body(fun))
  # The methods of a function with a class, such as ecdf() makes, read variables that the function itself does not.
  surroundings <- if (is.object(fun) && !isS4(fun)) outline_of_environment(environment(fun), found)
  list(outline_of_code(code, environment(fun), found), surroundings)
}

# Returns the code, with the local variables that it takes from `place`.
outline_of_code <- function(code, place, found) {
  if (is.null(place)) place <- globalenv()
  if (is.expression(code)) code <- as.call(c(quote(`{`), as.list(code)))
  if (is.call(code)) code <- unclass(code) # a formula has methods for `[` and `length`
  calls <- calls_in(code)
  texts <- texts_of_calls(calls)
  found$calls <- c(found$calls, calls)
  found$texts <- union(found$texts, texts)
  functions <- called_functions(calls)
  variables <- free_variables(code)
  if (any(FINDING_BY_NAME %in% functions)) variables <- union(variables, texts)
  variables <- sub("^\\.\\.[0-9]+$", "...", variables)
  taken <- c(
    lapply(variables, look_up, place, "any", found),
    lapply(setdiff(c(functions, texts), local_functions(calls)), look_up, place, "function", found)
  )
  list(syntax(code, found), Filter(Negate(is.null), taken))
}

# The functions that the code defines by a plain statement of its outermost body, which hide any others of their names.
local_functions <- function(calls) {
  if (!length(calls) || called_name(calls[[1L]]) != "function") return(character())
  body <- calls[[1L]][[3L]]
  if (!is.call(body) || called_name(body) != "{") return(character())
  defines_function <- function(statement) {
    is.call(statement) && is_assignment(statement) && is.name(statement[[2L]]) &&
      is.call(statement[[3L]]) && called_name(statement[[3L]]) == "function"
  }
  vapply(Filter(defines_function, as.list(body)), function(statement) as.character(statement[[2L]]), "")
}

# Returns code as nested lists, so that comments and layout play no part.
syntax <- function(code, found) {
  if (is.name(code)) return(as.character(code))
  if (is.null(code)) return(NULL)
  if (!is.call(code) && !is.pairlist(code)) return(outline(code, found))
  parts <- as.list(code)
  if (is.call(code) && called_name(code) == "function") parts <- parts[1:3] # the fourth is its source text
  list(names(parts), lapply(unname(parts), syntax, found))
}

is_shared <- function(place) {
  isNamespace(place) || identical(place, baseenv()) || identical(place, emptyenv()) ||
    grepl("^(package|imports):", environmentName(place))
}

# Returns the environment in which R finds the name, starting from `place`; NULL if there is none.
home_of <- function(name, place, mode) {
  if (is.na(name) || !nzchar(name) || nchar(name, "bytes") > 256L) return(NULL)
  while (!identical(place, emptyenv())) {
    # Asking for a function evaluates the variable, which may be an argument that was never given.
    if (tryCatch(exists(name, place, mode = mode, inherits = FALSE), error = function(error) FALSE)) return(place)
    place <- parent.env(place)
  }
  NULL
}

is_on_search_path <- function(place) {
  any(vapply(seq_along(search()), function(position) identical(as.environment(position), place), NA))
}

# Notes where a name comes from. Returns its outline if it is a local variable, and else NULL.
look_up <- function(name, place, mode, found) {
  home <- home_of(name, place, mode)
  note_scopes(place, found)
  if (is.null(home) || name == ".Random.seed") return(NULL)
  if (is_shared(home)) {
    if (startsWith(environmentName(home), "package:")) {
      found$packages <- union(found$packages, sub("^package:", "", environmentName(home)))
    }
    return(NULL)
  }
  if (is_on_search_path(home)) {
    found$globals[name] <- list(get(name, home))
    return(NULL)
  }
  outline_of_local(name, home, found)
}

position_in <- function(items, item) Position(function(other) identical(other, item), items, nomatch = 0L)

scope_number <- function(place, found) position_in(lapply(found$scopes, `[[`, "place"), place)

note_scopes <- function(place, found) {
  while (!is_shared(place) && !is_on_search_path(place) && scope_number(place, found) == 0L) {
    found$scopes <- c(found$scopes, list(list(place = place, names = character())))
    place <- parent.env(place)
  }
}

# Returns how many things were visited before this one, if it has been visited; else 0, and it counts as visited.
visit_number <- function(thing, found) {
  number <- position_in(found$visited, thing)
  if (number == 0L) found$visited <- c(found$visited, list(thing))
  number
}

outline_of_local <- function(name, home, found) {
  if (number <- visit_number(list(home, name), found)) return(list(name, number))
  value <- value_of_variable(name, home)
  if (is.null(value) || name == "..." || bindingIsActive(name, home)) {
    found$whole <- c(found$whole, home)
  } else {
    scope <- scope_number(home, found)
    found$scopes[[scope]]$names <- union(found$scopes[[scope]]$names, name)
  }
  list(name, outline(value, found))
}

# Returns the value in a list; NULL for an argument that was never given.
value_of_variable <- function(name, home) {
  if (bindingIsActive(name, home)) return(list(activeBindingFunction(name, home)))
  code <- if (name == "...") quote(list(...)) else as.name(name)
  tryCatch(list(eval(code, home)), error = function(error) NULL)
}

outline_of_environment <- function(place, found) {
  place <- as.environment(place)
  if (is_shared(place) || is_on_search_path(place)) return(environmentName(place))
  if (number <- visit_number(place, found)) return(number)
  found$whole <- c(found$whole, place)
  names <- sort(ls(place, all.names = TRUE, sorted = FALSE), method = "radix")
  list(names, lapply(names, function(name) outline(value_of_variable(name, place), found)))
}

# S4 keeps caches in its generics and classes, which change with use. Returns NULL for any other S4 object.
outline_of_s4_definition <- function(value, found) {
  if (methods::is(value, "genericFunction")) return(c(value@generic))
  if (methods::is(value, "classGeneratorFunction")) return(c(value@className))
  if (methods::is(value, "refObjectGenerator")) return(c(value$className))
  if (!methods::is(value, "classRepresentation")) return(NULL)
  if (methods::is(value, "refClassRepresentation")) {
    members <- as.list(value@refMethods, sorted = TRUE)
    is_users <- function(member) methods::is(member, "refMethodDef") && member@refClassName == value@className
    code <- lapply(Filter(is_users, members), function(member) call("function", formals(member), body(member)))
    return(outline(list(value@fieldClasses, names(value@contains), code), found))
  }
  outline(list(value@slots, names(value@contains), attributes(value@prototype), value@validity), found)
}

# Returns the names of the global methods and classes that R may use although no code names them.
methods_in_use <- function(found) {
  globals <- ls(globalenv(), all.names = TRUE)
  called <- vapply(found$calls, called_name, "")
  classes <- c(found$classes, found$texts)
  is_method <- function(name) {
    dots <- setdiff(gregexpr(".", name, fixed = TRUE)[[1L]], c(-1L, 1L))
    if (!length(dots) || !is.function(get(name, globalenv()))) return(FALSE)
    generics <- substring(name, 1L, dots - 1L)
    is_generic <- generics %in% GROUP_GENERICS | vapply(generics, exists, NA, globalenv(), mode = "function")
    is_dispatched <- generics %in% found$texts & "UseMethod" %in% called
    is_for_class <- substring(name, dots + 1L) %in% classes
    any(is_dispatched | (is_generic & is_for_class))
  }
  uses_s4 <- found$uses_s4 || "new" %in% called
  c(Filter(is_method, globals), if (uses_s4) grep("^\\.__[CT]__", globals, value = TRUE))
}

# Returns the files that the code may read: those that its texts name, unless it writes them.
input_files <- function(found) {
  if (!any(grepl(READING, vapply(found$calls, called_name, "")))) return(character())
  texts <- setdiff(found$texts, c(NA, texts_of_calls(found$calls, WRITING)))
  texts <- texts[nchar(texts, "bytes") < 256L]
  texts[file.exists(texts) & !dir.exists(texts)]
}

finds_by_name <- function(found) any(vapply(found$calls, called_name, "") %in% c(FINDING_BY_NAME, CALLING_BY_NAME))
