"""The view in three dimensions: one page with no network, for reports and notebooks."""
