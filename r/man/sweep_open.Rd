\name{sweep_open}
\alias{sweep_open}
\alias{sweep_summary}
\alias{sweep_sensitivity}
\alias{sweep_report}
\title{Read the Results of a Sweep}
\description{
\code{sweep_open} gives the runs, \code{sweep_summary} their statistics over replicates, and \code{sweep_sensitivity}
the indices of a sampled design. \code{sweep_report} writes a page of figures and tables, and opens it.
All read the sweep's folder, so columns that you add to a data frame or change in it play no part.
}
\usage{
sweep_open(x = NULL, outputs = NULL)
sweep_summary(x = NULL, outputs = NULL)
sweep_sensitivity(x = NULL, outputs = NULL, ...)
sweep_report(x = NULL, open = interactive())
}
\arguments{
\item{x}{A sweep's folder, or a data frame that came from it. By default it is the session's last sweep.}
\item{outputs}{Names of outputs. For \code{sweep_open} they must have the same dimensions.}
\item{\dots}{Arguments of Python's \code{sweep.sensitivity}, such as \code{method = "emulator"} or \code{level = 0.9}.}
\item{open}{Whether to show the report in the browser.}
}
\value{
A data frame; for \code{sweep_report}, the report's path, invisibly. Outputs with dimensions come as a long table, with
a row for each run and position, and none for runs that failed.
}
\examples{
\dontrun{
growth <- function(r, K) list(final = K * r, path = data.frame(year = 1:5, n = r * 1:5))
factors <- list(r = c(0.1, 0.5), K = c(50, 200))
runs <- sweep_run(growth, sample = list(method = "sobol", n = 256, factors = factors))
sweep_sensitivity(runs, "final")
head(sweep_open(runs, "path_n"))
sweep_report(runs)
}
}
