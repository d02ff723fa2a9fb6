"""Building models in IFC 2x3 and 4, through IfcOpenShell."""
