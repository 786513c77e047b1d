"""Results for people: the terminal, charts, the HTML report and the workbook."""
