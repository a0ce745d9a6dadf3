"""The singer's exercises, scores and range, kept from day to day."""
