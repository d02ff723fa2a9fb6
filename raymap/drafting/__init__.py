"""Making clean walls of what a drawing, a model or a scan shows.

    a drawing --units, wall_choice, views--> the lines of each storey's walls
    lines --wall_areas--> filled areas --centre_lines--> walls and columns --junctions--> a closed plan
    door and window symbols --symbols--> leaves --openings--> openings in those walls

`sketch` runs the last two for a plan, and `solids` for the thin solids of a 3D model. `doubts` checks the result.
"""
