"""From a site and points to rays: the search and the physics put together, with no files."""
