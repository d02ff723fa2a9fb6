"""Maps with a place on Earth: OpenStreetMap and GeoJSON in, GeoTIFF and GeoJSON out."""
