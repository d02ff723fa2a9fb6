"""What a link gets from its rays: losses, spreads, beams, responses and clusters."""
