"""What paths do to a wave: reflection, penetration, diffraction and absorption."""
