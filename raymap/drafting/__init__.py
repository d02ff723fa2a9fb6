"""Making clean walls of what a drawing, a model or a scan shows.

    lines --wall_areas--> filled areas --centre_lines--> walls and columns --junctions--> a closed plan
    door and window symbols --symbols--> leaves --openings--> openings in those walls

`sketch` runs these steps for a plan, and `thin_solids` for the thin solids of a 3D model.
"""
