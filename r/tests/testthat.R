library(testthat)
library(sweepr)

test_check("sweepr")
