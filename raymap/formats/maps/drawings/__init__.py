"""From a drawing of any vector format to a floor plan: its layers, unit, views and symbols."""
