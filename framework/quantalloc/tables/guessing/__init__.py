"""Every guess about what a table means, as small rules. `words` holds all the words that they know.

A rule that changes how a table is read leaves a note. Where the evidence is divided, it stops and names an option.
"""
