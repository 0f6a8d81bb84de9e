\name{sweep_replay}
\alias{sweep_replay}
\title{Repeat One Run in This Session}
\description{
Calls an R model with one run's values and random seed. Its error is an ordinary one, so \code{traceback()},
\code{debug()} and breakpoints work. The session's function of the model's name is used if there is one, so you can mend
it and try again. Whatever the session lacks is taken from the sweep's folder.
}
\usage{
sweep_replay(x = NULL, run = NULL, model = NULL, debug = FALSE)
}
\arguments{
\item{x}{A sweep's folder, or a data frame that came from it. By default it is the session's last sweep.}
\item{run}{A number from the column \code{run}. By default it is the first run that failed.}
\item{model}{A function to call in the model's place.}
\item{debug}{Whether to step through the call, as with \code{debugonce()}.}
}
\value{What the model returns.}
\examples{
\dontrun{
simulate <- function(r) if (runif(1) < r) stop("extinct") else list(final = 1)
runs <- sweep_run(simulate, list(r = c(0, 0.5)), replicates = 10, seed = 1)
sweep_replay(runs, debug = TRUE)
}
}
