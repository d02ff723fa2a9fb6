"""Finding the walls in a picture of a plan. It needs OpenCV.

    a picture --ink--> ink and its straight edges --doors--> swings
    ink --bodies--> what could be solid --strips--> straight strips --choice--> walls

`finder` runs these, and gives a sketch. `lettering` reads the numbers that tell the scale.
Lengths are in pixels, with y down, unless their names say otherwise.
"""
