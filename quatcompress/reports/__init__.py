"""What a run says of its results.

`kinds` has the report of each kind of result, and `outcome` the line of JSON around it. The other
modules show them or judge them: as a CSV file, a page, a figure, or a gate.
"""
