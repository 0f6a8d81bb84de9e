"""The numerical work of `ne_simulation`: a population, its inheritance, samples of it and the estimates from them."""
