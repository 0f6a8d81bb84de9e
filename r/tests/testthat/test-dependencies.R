test_that("a variable is free only if it may be read before it is set", {
  free <- function(code) sort(free_variables(substitute(code)))
  expect_equal(free(function(a, b = a + k) { x <- a; x + y$z + pkg::w }), c("k", "y"))
  expect_equal(free(function() { x <- x + 1; n[1] <- 0 }), c("n", "x"))
  expect_equal(free(function(a) { if (a) r <- 1; if (a) s <- 1 else s <- 2; r + s }), "r")
  expect_equal(free(function() { f <- function(i) i + late + g; late <- 1; for (t in 1:2) f(t)[, 1] }), "g")
  expect_equal(free(function(d) { total <<- 1; lm(y ~ x, d) }), c("total", "x", "y"))
})

test_that("helpers, data and methods are found, and nothing else", {
  found <- at_prompt({
    K <- 10
    result <- "an earlier result"
    by_name <- function() K
    `second<-` <- function(x, value) x
    mean.shoal <- function(x, ...) 1
    mean.other <- function(x, ...) 2
    model <- function(x) {
      result <- do.call("by_name", list())
      second(x) <- 1
      mean(structure(result, class = "shoal"))
    }
    sweepr:::dependencies_of(model, "model")
  })
  expect_setequal(names(found$globals), c("K", "by_name", "second<-", "mean.shoal"))
})

test_that("a digest ignores comments and byte code, but not values", {
  made <- function(text, k = 1) {
    place <- list2env(list(k = k, unused = runif(1)), parent = baseenv())
    eval(parse(text = text, keep.source = TRUE), place)
  }
  digest_of <- function(fun) dependencies_of(fun, "f")$digests
  plain <- digest_of(made("function(x) { g <- function() k; x + g() }"))
  expect_equal(digest_of(compiler::cmpfun(made("function(x) {\n g <- function()  k # why\n x + g()\n}"))), plain)
  expect_false(digest_of(made("function(x) { g <- function() k; x - g() }")) == plain)
  expect_false(digest_of(made("function(x) { g <- function() k; x + g() }", k = 1 + 2^-52)) == plain)
})

test_that("a closure is saved with the variables that it uses, and they stay shared", {
  make <- function(...) {
    large <- runif(1e5)
    count <- 0
    list(add = function() count <<- count + 1, get = function() count, curve = ecdf(1:4))
  }
  value <- make()
  found <- dependencies_of(value, "value")
  packed <- pack(value, found$scopes, found$whole)
  expect_lt(length(packed$bytes), 4e5)
  copy <- unpack(packed)
  copy$add()
  expect_equal(c(copy$get(), value$get()), c(1, 0))
  expect_equal(quantile(copy$curve), quantile(1:4))
})

test_that("what cannot leave the session is refused by name", {
  log <- stdout()
  expect_error(dependencies_of(function() cat(1, file = log), "f"), "f is or holds a connection", class = "sweepr_error")
})
