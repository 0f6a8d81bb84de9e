# Saves a model and its parameters' values in a folder, from which R processes on any machine restore them.
# objects.rds is for R. `about` is for the command, which reads R's serialisation.

# Options that can change what a model returns. A change to the first two is refused like a change of code.
DECISIVE_OPTIONS <- c("contrasts", "na.action")
OTHER_OPTIONS <- c("digits", "scipen", "OutDec", "ts.eps", "matprod", "expressions", "warn")

# Saves the model, which is a list from `as_model`, with the values from `as_design`.
save_model <- function(model, design, found, folder) {
  is_live <- is.function(model$fun)
  needs <- c(list(found), design$needs)
  gather <- function(field) do.call(c, lapply(needs, `[[`, field))
  globals <- gather("globals")
  objects <- list(globals = globals[!duplicated(names(globals))], values = design$values)
  if (is_live) objects$globals[[model$name]] <- model$fun

  saved <- pack(objects, gather("scopes"), gather("whole"))
  saved$needed_packages <- as.character(gather("packages"))
  saved$packages <- if (is_live) attached_packages() else intersect(attached_packages(), saved$needed_packages)
  saved$namespaces <- namespaces_with_methods(gather("classes"))
  if (is_live) {
    saved$options <- options()[intersect(c(DECISIVE_OPTIONS, OTHER_OPTIONS), names(options()))]
    saved$generator <- RNGkind()
  }
  saved$columns <- design$columns

  digests <- found$digests
  if (is_live) {
    digests[["options(contrasts, na.action)"]] <- digest(lapply(options()[DECISIVE_OPTIONS], deparse))
    digests[["RNGkind()"]] <- digest(RNGkind())
  }
  about <- list(
    name = model$name, is_named = !isFALSE(model$is_named), file = model$file, home = getwd(),
    digests = as.list(digests), types = design$types,
    keys = I(as.character(names(design$values))), files = I(as.character(unlist(lapply(needs, input_files))))
  )
  dir.create(folder)
  saveRDS(list(saved = saved, restore = standing_alone(restore), unpack = standing_alone(unpack)),
    file.path(folder, "objects.rds"),
    compress = FALSE
  )
  write_message(about, file.path(folder, "about"))
}

# Workers need not have this package.
standing_alone <- function(fun) {
  fun <- utils::removeSource(fun)
  environment(fun) <- baseenv()
  fun
}

# In the order in which they were attached. A package that is only loaded from its source cannot be attached again.
attached_packages <- function() rev(setdiff(.packages(), c("base", "sweepr")))

namespaces_with_methods <- function(classes) {
  has_method <- function(package) any(getNamespaceInfo(package, "S3methods")[, 2L] %in% classes)
  Filter(has_method, setdiff(loadedNamespaces(), "base"))
}

# Serialises the objects, with only the variables in use of the local environments that their functions were made in.
pack <- function(objects, scopes, whole) {
  scopes <- Filter(function(scope) position_in(whole, scope$place) == 0L, scopes)
  places <- unique(lapply(scopes, `[[`, "place"))
  contents <- lapply(places, function(place) {
    names <- unlist(lapply(scopes, function(scope) if (identical(scope$place, place)) scope$names))
    list(parent = parent.env(place), variables = mget(unique(as.character(names)), place))
  })
  number_of <- function(place) {
    number <- position_in(places, place)
    if (number > 0L) as.character(number)
  }
  # R warns that a package "may not be available when loading".
  bytes <- suppressWarnings(serialize(list(objects = objects, scopes = contents), NULL, refhook = number_of))
  list(bytes = bytes, scope_count = length(places))
}

# Returns the objects that `pack` was given.
unpack <- function(saved) {
  places <- lapply(seq_len(saved$scope_count), function(number) new.env())
  packed <- unserialize(saved$bytes, refhook = function(number) places[[as.integer(number)]])
  for (number in seq_along(places)) {
    parent.env(places[[number]]) <- packed$scopes[[number]]$parent
    list2env(packed$scopes[[number]]$variables, places[[number]])
  }
  packed$objects
}

# Sets a new R process up like the session. A model's file, if there is one, has been loaded already.
restore <- function(saved, unpack) {
  for (package in saved$packages) {
    if (package %in% saved$needed_packages || nzchar(system.file(package = package))) {
      suppressPackageStartupMessages(library(package, character.only = TRUE))
    }
  }
  for (package in saved$namespaces) requireNamespace(package, quietly = TRUE)
  objects <- unpack(saved)
  for (name in intersect(names(objects$globals), ls(globalenv(), all.names = TRUE))) {
    if (is.null(saved$generator) && !identical(get(name, globalenv()), objects$globals[[name]])) {
      stop("a parameter's value uses the session's ", name, ", and the model's file defines another: rename one")
    }
  }
  list2env(c(objects$globals, list(.sweep_values = objects$values)), globalenv())
  if (any(startsWith(as.character(names(objects$globals)), ".__"))) methods::cacheMetaData(globalenv())
  options(as.list(saved$options))
  if (!is.null(saved$generator)) suppressWarnings(do.call(RNGkind, as.list(saved$generator)))
}
