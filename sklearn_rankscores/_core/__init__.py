"""The scoring core, on NumPy and SciPy alone.

Data goes one way: a block of samples is sorted (`sorting`), reduced to distinct values
and weights (`tally`), cut into tie groups and scored (`ties`), and turned into the
function that scores new values (`curve`, `lookup`).

A *sample* is whatever is ranked together: a column, or one group of its rows. A *block*
is a 2-D array with one sample in each row and NaN for what is missing, so every step
handles one tall sample or thousands of short ones in the same few NumPy calls.
"""
