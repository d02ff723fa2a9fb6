"""Maps with a place on Earth: OpenStreetMap and GeoJSON."""
