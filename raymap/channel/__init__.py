"""What a link gets from its rays: losses and spreads."""
