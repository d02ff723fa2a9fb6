"""Where transmitters, receivers and people can stand."""
