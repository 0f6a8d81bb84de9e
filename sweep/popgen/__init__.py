"""F-statistics, Ne estimators and life tables: arrays in, arrays out."""
