"""The stochastic channel of TR 38.901, section 7.5, which needs no map."""
