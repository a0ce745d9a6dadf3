"""Tables of notes and contours, as CSV or as a spreadsheet saves them."""
