"""Making clean walls of what a drawing, a model or a scan shows.

    lines --solids--> filled areas --centre_lines--> walls and columns --junctions--> a closed plan
    door and window symbols --symbols--> leaves --openings--> openings in those walls

`sketch` runs these steps for a plan, and `plates` for the thin solids of a 3D model.
"""
