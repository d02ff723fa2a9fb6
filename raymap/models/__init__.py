"""Published stochastic models, as plain functions that broadcast."""
