"""From the files that people really keep, to a history or to a question.

A file passes through these stages, and each has its modules:

    bytes to sheets of text      files, sheets, workbooks
    sheets to one long table     blocks, unfolding, joining, table
    the columns' roles, and      columns, candidates
      the table's shape
    typed rows                   cleaning, numbers, dates, identifiers, scale, rows
    a tally of obligors          pools (with subtotals), moves or events, by shape
    the history                  tally, checks, reader

A stage that finds two readings does not choose. It raises a question (`questions`), and `reader`
tries each answer to see what it would give. `options` lists all that an answer can say, and `job`
records what became of each row.
"""
