# Talks to the command `sweep r-session`, through files in a folder. sweep/cli/r_session is the other end.

PROTOCOL <- 1L
PROGRESS_MARK <- "\001"
POLL_SECONDS <- 0.05

refuse <- function(..., class = "sweepr_input_error") {
  stop(errorCondition(paste0(...), class = c(class, "sweepr_error")))
}

# Returns a value as the kinds of data that the command reads.
as_data <- function(value, name) {
  if (is.null(value)) return(NULL)
  if (is.factor(value) || inherits(value, c("Date", "POSIXt"))) value <- as.character(value)
  if (is.character(value)) value[] <- enc2utf8(value)
  if (is.list(value)) {
    names <- if (is.null(names(value))) rep(name, length(value)) else names(value)
    parts <- Map(as_data, unclass(value), names)
    return(structure(parts, names = names(value), class = if (is.data.frame(value)) "data.frame"))
  }
  if (!is.atomic(value)) refuse(name, ": give numbers, text, lists or data frames here, not a ", class(value)[1L])
  kept <- intersect(names(attributes(value)), c("names", "dim", if (inherits(value, "AsIs")) "class"))
  attributes(value) <- attributes(value)[kept]
  value
}

write_message <- function(message, path) {
  writeBin(serialize(as_data(message, "the request"), NULL, xdr = FALSE, version = 2L), path)
}

new_exchange <- function() {
  exchange <- tempfile("sweepr-")
  dir.create(exchange)
  normalizePath(exchange, "/")
}

# Starts the command. It stops, and keeps its finished runs, when the connection that this returns is closed.
start_command <- function(exchange) {
  words <- paste(shQuote(sweep_command()), "r-session", shQuote(exchange))
  files <- shQuote(file.path(exchange, c("printed", "ended")))
  line <- if (.Platform$OS.type == "windows") {
    sprintf("call %s > %s 2>&1 & echo ended> %s", words, files[1L], files[2L])
  } else {
    # Ctrl-C in a terminal reaches this shell too, which must go on waiting for the command.
    sprintf("trap : INT; %s > %s 2>&1; echo ended > %s", words, files[1L], files[2L])
  }
  with_command_variables(pipe(line, "wb"))
}

# Returns functions that pass on what the command has printed since the last time, and that clear the progress line.
console_for <- function(path) {
  lines_shown <- 0
  bytes_read <- 0
  width <- 0L
  last_shown <- Sys.time()
  clear <- function() {
    if (width > 0L) message("\r", strrep(" ", width), "\r", appendLF = FALSE)
    width <<- 0L
  }
  show_progress <- function(text) {
    if (interactive()) {
      message("\r", formatC(text, width = -max(width, 1L)), appendLF = FALSE)
      width <<- max(width, nchar(text))
    } else if (difftime(Sys.time(), last_shown, units = "secs") > 5 * 1.2^lines_shown) {
      message(text)
      lines_shown <<- min(lines_shown + 1, 22) # a log gets a line every 5 seconds at first, and at last every 5 minutes
      last_shown <<- Sys.time()
    }
  }
  update <- function() {
    size <- file.size(path)
    if (is.na(size) || size <= bytes_read) return(invisible())
    connection <- file(path, "rb")
    on.exit(close(connection))
    seek(connection, bytes_read)
    bytes <- readBin(connection, "raw", size - bytes_read)
    bytes <- bytes[seq_len(max(0L, which(bytes == as.raw(10L))))] # whole lines
    bytes_read <<- bytes_read + length(bytes)
    text <- iconv(rawToChar(bytes[bytes != as.raw(0L)]), "UTF-8", "UTF-8", sub = "?")
    lines <- strsplit(text, "\r?\n")[[1L]]
    is_progress <- grepl(PROGRESS_MARK, lines, fixed = TRUE)
    printed <- sub(paste0(PROGRESS_MARK, ".*"), "", lines)
    printed <- printed[!is_progress | nzchar(printed)]
    if (length(printed)) {
      clear()
      message(paste(printed, collapse = "\n"))
    }
    if (any(is_progress)) show_progress(sub(paste0(".*", PROGRESS_MARK), "", utils::tail(lines[is_progress], 1L)))
  }
  list(update = update, clear = clear)
}

# Has the command carry out a request, raises its warnings and its error, and returns its reply.
# `live` is the session's model, for the check by a plain call.
ask <- function(request, exchange = new_exchange(), live = NULL) {
  on.exit(unlink(exchange, recursive = TRUE))
  write_message(c(list(protocol = PROTOCOL), request), file.path(exchange, "request"))
  wait_for_command(exchange, live, request$out)
  path <- file.path(exchange, "reply")
  if (!file.exists(path)) {
    refuse(
      sweep_command(), " ended without an answer: see what it printed above. If it is older than this package, ",
      "update it with sweep_install()",
      class = NULL
    )
  }
  reply <- unserialize(readBin(path, "raw", file.size(path)))
  for (text in reply$warnings) {
    class <- c(if (grepl("^[0-9,]+ of [0-9,]+ runs failed", text)) "sweepr_failed_runs", "sweepr_warning")
    warning(warningCondition(text, class = class))
  }
  if (!is.null(reply$error)) refuse(reply$error, class = if (reply$is_bad_input) "sweepr_input_error")
  reply
}

wait_for_command <- function(exchange, live, out) {
  console <- console_for(file.path(exchange, "printed"))
  command <- start_command(exchange)
  has_ended <- FALSE
  on.exit({
    close(command) # waits until the finished runs are saved
    console$update()
    console$clear()
    if (!has_ended && !is.null(out)) {
      message("Stopped. Finished runs are kept: to go on, make the same call with out = ", deparse(out))
    }
  })
  while (!file.exists(file.path(exchange, "ended"))) {
    Sys.sleep(POLL_SECONDS)
    console$update()
    if (file.exists(file.path(exchange, "call.R"))) answer_plain_call(exchange, live)
  }
  has_ended <- TRUE
}
