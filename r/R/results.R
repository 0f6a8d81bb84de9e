# The functions that read a sweep's folder. Their help is in man/.

sweep_open <- function(x = NULL, outputs = NULL) {
  as_result(ask(c(list(action = "open", outputs = as.list(outputs)), stored_sweep(x))))
}

sweep_summary <- function(x = NULL, outputs = NULL) {
  as_result(ask(c(list(action = "summary", outputs = as.list(outputs)), stored_sweep(x))))
}

sweep_sensitivity <- function(x = NULL, outputs = NULL, ...) {
  check_named(list(...), "further arguments", "method = \"emulator\"")
  request <- list(action = "sensitivity", outputs = as.list(outputs), arguments = list(...))
  as_result(ask(c(request, stored_sweep(x))))
}

sweep_report <- function(x = NULL, open = interactive()) {
  path <- ask(c(list(action = "report"), stored_sweep(x, may_be_part = TRUE)))$path
  if (open) utils::browseURL(path)
  invisible(path)
}

sweep_list <- function(name = NULL) {
  lines <- with_command_variables(
    suppressWarnings(system2(sweep_command(), c("list", shQuote(name)), stdout = TRUE, stderr = TRUE))
  )
  if (!is.null(attr(lines, "status"))) refuse(sub("^error: ", "", paste(lines, collapse = "\n")))
  writeLines(lines)
  invisible(lines)
}

# Returns the part of a request that says which stored sweep is meant.
stored_sweep <- function(x, may_be_part = FALSE) {
  if (is.null(x)) x <- session$last_folder
  if (is_text(x)) return(list(folder = path.expand(x)))
  origin <- attr(x, "sweep")
  if (is.null(origin)) refuse("x: give a sweep's folder, or the data frame that it returned")
  if (!may_be_part && nrow(x) != origin$rows) {
    refuse("x has lost or gained rows, but this function reads all of the sweep: give its folder, ", deparse(origin$folder))
  }
  list(folder = origin$folder, stamp = origin$stamp)
}

# Returns the table of a reply, with the parameters' values as the user gave them.
as_result <- function(reply) {
  table <- reply$table
  if (length(reply$positions)) {
    columns <- readRDS(reply$saved)$saved$columns
    for (name in intersect(names(reply$positions), names(columns))) {
      table[[name]] <- columns[[name]][reply$positions[[name]]]
    }
  }
  if (!is.null(reply$note)) message(reply$note)
  attr(table, "details") <- reply$details
  attr(table, "sweep") <- list(folder = reply$folder, stamp = reply$stamp, rows = nrow(table))
  table
}
