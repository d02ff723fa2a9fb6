"""All the power that no exact path carries. docs/remainder.md explains the method.

    launch --transport--> tracks --grid--> an index --gather--> rays at any point

Particles leave the transmitter, and are reflected, passed, scattered and diffracted. `population` splits and thins
them so that weak places get as many as strong ones. What they leave behind depends on no receiver.
"""
