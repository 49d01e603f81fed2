"""The analyses of a study. Each file has one subject's numbers, sentences, tables and plots.

Read `analysis.py` first: it says what an analysis is given and what it gives back.
`twowh.extension` lists the analyses in the order in which they run.
"""
