\name{sweep_install}
\alias{sweep_install}
\alias{sweep_command}
\alias{sweep_list}
\title{Find or Install the Command sweep}
\description{
This package needs the command \command{sweep}, and never installs it unasked.
\code{sweep_command} looks in \code{getOption("sweepr.command")}, the environment variable \env{SWEEP_COMMAND},
the private environment, the \env{PATH} and \file{~/.local/bin}, in that order.
\code{sweep_install} makes that private Python environment, in \code{tools::R_user_dir("sweepr")}; delete the folder to
remove it. \code{sweep_list} prints the catalogue of models and experiments.
}
\usage{
sweep_command()
sweep_install(from, python = NULL, extras = character())
sweep_list(name = NULL)
}
\arguments{
\item{from}{The path of a copy of sweep or of its wheel, or its git URL.}
\item{python}{The path of Python 3.11 or later, if it is not on the \env{PATH}.}
\item{extras}{Names of sweep's optional parts to install too.}
\item{name}{A model or an experiment, whose parameters and outputs to print.}
}
\value{
The path of the command; for \code{sweep_list}, the printed lines, invisibly. If there is no command, the error has the
class \code{sweepr_not_found}.
}
\examples{
tryCatch(sweep_command(), sweepr_not_found = conditionMessage)
\dontrun{
sweep_install("~/Downloads/sweep")
sweep_list("ne_ld")
}
}
