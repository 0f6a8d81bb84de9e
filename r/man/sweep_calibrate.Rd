\name{sweep_calibrate}
\alias{sweep_calibrate}
\alias{sweep_solve}
\alias{sweep_optimize}
\title{Calibrate a Model, Find a Threshold or Optimise}
\description{
Each chooses its own runs, in rounds. \code{sweep_calibrate} draws from the posterior of the parameters.
\code{sweep_solve} finds the value of one at which an output meets a target.
\code{sweep_optimize} finds the values that make outputs largest or smallest.
}
\usage{
sweep_calibrate(model, priors = NULL, observed = NULL, ..., grid = NULL,
                cases = NULL, fixed = NULL, out = NULL, globals = NULL)
sweep_solve(model, range = NULL, ..., output = NULL, target = NULL, grid = NULL,
            cases = NULL, fixed = NULL, out = NULL, globals = NULL)
sweep_optimize(model, ranges = NULL, ..., maximize = NULL, minimize = NULL,
               limits = NULL, grid = NULL, cases = NULL, fixed = NULL,
               out = NULL, globals = NULL)
}
\arguments{
\item{model, fixed, out, globals}{As for \code{\link{sweep_run}}.}
\item{priors, range, ranges}{A named list with, for each parameter, \code{c(low, high)} or a list such as
  \code{list(low = 10, high = 500, scale = "log", integer = TRUE)} or
  \code{list(distribution = "normal", mean = 0, sd = 1)}. \code{range} has one parameter.}
\item{observed}{A named list with a number or vector for each output, with \code{NA} for gaps; or a data frame whose
  columns are outputs and their dimensions.}
\item{output, target}{The name of an output, and the value that its mean should meet.}
\item{maximize, minimize}{Names of outputs.}
\item{limits}{Such as \code{list(collapsed = list(max = 0.05))}.}
\item{grid, cases}{Points at each of which to ask the question.}
\item{\dots}{Any other argument of the Python function of the same name, such as \code{runs = 2000} (the budget),
  \code{error = list(N = 2.5)}, \code{statistic = 0.9}, \code{seed = 1} or \code{workers = 2}.}
}
\value{
A data frame with a row for each draw, or for each solution, at each point of \code{grid} and \code{cases}.
Columns that end in \code{_low} and \code{_high} are 95\% intervals. What has further dimensions, such as the
course of a search, is a list of data frames in the attribute \code{details}. \code{\link{sweep_open}} gives the runs.
}
\examples{
\dontrun{
survey <- function(n) list(detected = rbinom(1, n, 0.01) > 0)
sweep_solve(survey, list(n = list(low = 10, high = 1000, integer = TRUE)),
            output = "detected", target = 0.8, seed = 1)

line <- function(slope) list(y = slope * 1:3)
posterior <- sweep_calibrate(line, list(slope = c(0, 5)), list(y = c(2.1, 3.9, 6.2)),
                             error = list(y = 0.2), runs = 400, seed = 1)
quantile(posterior$slope, c(0.025, 0.975))

fishery <- function(F) list(catch = F * (1 - F) + rnorm(1, sd = 0.01))
sweep_optimize(fishery, list(F = c(0, 1)), maximize = "catch", runs = 500, seed = 1)
}
}
