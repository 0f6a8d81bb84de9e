# Writes a result as text, for the check by a plain call. It is naive on purpose, and shares nothing with driver.R.
# Each leaf has a line: its name, then its cells, row by row. Text is "x" and its bytes in hexadecimal.

as_hex <- function(texts) {
  texts[is.na(texts)] <- ""
  vapply(enc2utf8(texts), function(text) paste(c("x", charToRaw(text)), collapse = ""), "")
}

leaf_lines <- function(value, name) {
  if (inherits(value, "try-error")) stop(value, call. = FALSE)
  if (inherits(value, "error")) stop(conditionMessage(value), call. = FALSE)
  if (inherits(value, c("Date", "POSIXt"))) return(NULL)
  if (inherits(value, "deSolve")) value <- as.data.frame(unclass(value))
  is_named_vector <- is.atomic(value) && is.null(dim(value)) && !is.null(names(value))
  if (is_named_vector && name == "") value <- sapply(names(value), function(key) value[key], simplify = FALSE)
  if (is.list(value) && is.null(names(value))) {
    is_plain <- vapply(value, function(part) is.atomic(part) && is.null(attributes(part)), NA)
    if (all(is_plain) && length(unique(lengths(value))) == 1L) value <- unlist(value)
  }
  if (is.list(value)) {
    keys <- setdiff(names(value), c("", NA))
    return(unlist(lapply(keys, function(key) {
      leaf_lines(unclass(value)[[key]], if (name == "") key else paste(name, key, sep = "_"))
    })))
  }
  if (inherits(value, "difftime")) units(value) <- "secs"
  if (is.complex(value)) value <- Re(value)
  if (is.array(value) && !is.factor(value)) value <- aperm(value)
  if (is.factor(value) || is.character(value)) {
    cells <- as_hex(as.character(value))
  } else if (is.numeric(value) || is.logical(value) || inherits(value, "difftime")) {
    cells <- sprintf("%.17g", as.double(value))
  } else {
    return(NULL)
  }
  paste(c(as_hex(if (name == "") "value" else name), cells), collapse = " ")
}

write_leaves <- function(result, path) {
  lines <- as.character(leaf_lines(result, ""))
  writeLines(lines, path)
}
