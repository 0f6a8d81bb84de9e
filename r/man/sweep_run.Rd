\name{sweep_run}
\alias{sweep_run}
\alias{sweepr}
\title{Run a Model over Parameters and Replicates}
\description{
Runs a function at every point of a design, on all cores or on a cluster, and returns a data frame.
Finished runs are kept in \code{out}, so the same call carries out only those that are missing, also in a new session
or after Esc.
}
\usage{
sweep_run(model, grid = NULL, ..., cases = NULL, sample = NULL, fixed = NULL,
          replicates = NULL, seed = NULL, out = NULL, globals = NULL)
}
\arguments{
\item{model}{A function, whose arguments are the parameters and which returns a named list, a vector, an array or a
  data frame. Or \code{"model.R:simulate"}, a name from \code{\link{sweep_list}}, or the path of an experiment file.}
\item{grid}{A named list with a vector or a list of values for each parameter. Every combination is run.}
\item{\dots}{Any other setting of Python's \code{sweep.run}, such as \code{workers = 2}, \code{cluster = "slurm.toml"},
  \code{timeout = 60}, \code{common_random_numbers = TRUE}, \code{retry_failed = TRUE}, \code{overwrite = TRUE},
  \code{keep_old = TRUE} or \code{progress = FALSE}.}
\item{cases}{A data frame whose rows are points. A column \code{case} labels them.}
\item{sample}{A design for \code{\link{sweep_sensitivity}}, such as
  \code{list(method = "sobol", n = 512, factors = list(r = c(0.1, 0.5), K = c(50, 200)))}.
  It is crossed with \code{cases} and \code{grid}.}
\item{fixed}{A named list with one value for each parameter.}
\item{replicates}{The number of runs at each point, 1 by default.}
\item{seed}{A whole number. Without one, a seed is drawn and kept in \code{out}. The session's own random stream is
  neither used nor changed.}
\item{out}{The folder for the results. By default it is a temporary one, which lasts as long as the session.}
\item{globals}{Names of further objects that the model needs, which its code does not show, as in
  \code{get(paste0("rule", i))}.}
}
\section{What the workers get}{
They get the function; the helpers, data and methods that its code names; the attached packages; the kind of random
generator; and options such as \code{contrasts}. One run is repeated by a plain call in this session, and a difference
gives a warning. That check is left out, with a warning, if runs are too long for it; \code{verify = 1} insists.

A change to the function, or to any object or input file that it uses, is refused in a folder that has runs.
Comments and layout are no change. A name inside \code{with()} or a formula counts as a use of the global object of that
name, if there is one.

A parameter of an R function may have any value. In a list of values, names label them in the results:
\code{grid = list(rule = list(mean = mean, median = median))}. Such a name counts as part of its value.
}
\section{Conditions}{
Errors have the class \code{sweepr_error}, and \code{sweepr_input_error} too if the input is at fault. Warnings,
including each distinct one of the runs, have the class \code{sweepr_warning}. A run that fails costs only that run, and
gives a warning of class \code{sweepr_failed_runs}: see \code{\link{sweep_replay}}.
}
\value{
A data frame with a row for each run: its number \code{run}, the parameters that vary, \code{replicate} (from 1),
\code{status}, and the outputs that are single values. \code{\link{sweep_open}} gives the others.
If all outputs have the same dimensions, as when the model returns a data frame, it is their long table instead.
}
\examples{
\dontrun{
simulate <- function(r, years = 20) list(final = prod(1 + rnorm(years, r, 0.1)))
runs <- sweep_run(simulate, list(r = c(0, 0.02)), replicates = 100, seed = 1)
aggregate(final ~ r, runs, mean)
}
}
