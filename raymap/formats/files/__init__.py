"""Opening, decoding, locking and safely writing files of any kind."""
