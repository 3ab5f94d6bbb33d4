"""Reading the tables that people have, and asking where one could mean two things.

find      the rows, and the header among them     delimited, workbook, json_problem; header
describe  what each column holds                  columns, titles
choose    the columns to read, or ask             choose, bare; layout
convert   the cells                               rows, total_rows, numbers, signs, units, labels
"""
